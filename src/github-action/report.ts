import { pluralize } from '../base/text.ts';
import { isError } from '../model/diagnostic.ts';
import { renderDiffMarkdown } from '../review/diff/render-markdown.ts';
import type { DiffReport } from '../review/diff/report.ts';
import { markdownCode, markdownDetails, markdownText } from '../review/output/markdown.ts';
import type { Annotation } from '../review/output/workflow-commands.ts';
import { describeCoverageGap } from '../review/tests/coverage.ts';
import type { TestReport } from '../review/tests/run-tests.ts';
import { invariantSection } from './invariants.ts';
import type { LintAndTestResult } from './lint-and-test.ts';

/** In bytes, which are never fewer than characters. GitHub takes 65,536, and 1 MiB of summary. */
export const COMMENT_BYTES = 65_000;
export const SUMMARY_BYTES = 1_000_000;

/** The share of the whole that one list may take. */
const LIST_SHARE = 1 / 16;

export interface ActionReport extends LintAndTestResult {
  readonly folder: string;
  /** Markdown that follows the verdict. */
  readonly note?: string;
  readonly diff?: DiffReport;
  /** Markdown. */
  readonly footer?: string;
}

export function bulletList<Item>(
  items: readonly Item[],
  line: (item: Item) => string,
  bytes: number,
): string {
  const lines: string[] = [];
  let left = bytes;
  for (const item of items) {
    const text = `- ${line(item)}`;
    left -= Buffer.byteLength(text) + 1;
    if (left < 0) return [...lines, `- and ${items.length - lines.length} more`].join('\n');
    lines.push(text);
  }
  return lines.join('\n');
}

function problemLine({ place, text }: Annotation): string {
  const where = place ? `${markdownCode(`${place.file}:${place.line}`)} ` : '';
  return where + markdownText(text.replace(/\n(trace|cases):\n.*/s, '').replaceAll('\n', '; '));
}

function testSection({ passed, failed, coverage }: TestReport, bytes: number): string {
  const { covered, total, percent, gaps } = coverage;
  const policies = pluralize(total, 'policy', 'policies');
  const line = `Tests: ${passed} passed, ${failed} failed. Coverage: ${covered} of ${policies} (${percent}%).`;
  if (gaps.length === 0) return line;
  const list = bulletList(
    gaps,
    (gap) => `${markdownCode(gap.policy)}: ${describeCoverageGap(gap)}`,
    bytes,
  );
  return markdownDetails(line, list);
}

function heading({ failures, folder }: ActionReport): string {
  const verdict = failures.length > 0 ? `failed: ${failures.join('; ')}` : 'passed';
  return `### Bylaw ${verdict}${folder && ` (${markdownCode(folder)})`}`;
}

/** The verdict, what to fix, then what the change does. The diff gets the room that is left. */
export function renderReport(report: ActionReport, bytes: number, isDiffFirst = false): string {
  const { problems, tests, invariants, diff, note, footer } = report;
  const listBytes = bytes * LIST_SHARE;
  const errors = problems.filter(isError);
  const warnings = problems.filter(({ severity }) => severity === 'warning');
  const warningList = bulletList(warnings, problemLine, listBytes);
  const above = [
    heading(report),
    note,
    bulletList(errors, problemLine, listBytes),
    invariants && invariantSection(invariants, listBytes),
  ].filter((part): part is string => Boolean(part));
  const below = [
    tests && testSection(tests, listBytes),
    warningList && markdownDetails(pluralize(warnings.length, 'warning'), warningList),
    footer && `<sub>${footer}</sub>`,
  ];
  const [first, inserted] = diff && isDiffFirst ? [[], above] : [above, []];
  const join = (middle?: string): string =>
    [...first, middle, ...below].filter(Boolean).join('\n\n');
  const left = bytes - Buffer.byteLength(join(' '));
  const budget = { characters: left, bytes: left };
  return join(diff && renderDiffMarkdown(diff, budget, inserted));
}

/** Opens with what the proof found, unless good news would come before a failure. */
export function renderComment(report: ActionReport): string {
  const verdict = report.diff?.proof?.verdict;
  const isWarning = verdict === 'looser' || verdict === 'mixed' || verdict === 'unknown';
  const hasPassed = verdict !== undefined && report.failures.length === 0;
  return renderReport(report, COMMENT_BYTES, isWarning || hasPassed);
}
