import { formatCount, pluralize } from '../../base/text.ts';
import {
  markdownBlock,
  markdownCellCode,
  markdownCode,
  markdownDetails,
  markdownText,
} from '../output/markdown.ts';
import { describeExample, gapLines, type Lead, leadOf, otherExamples } from './proof-wording.ts';
import type { DiffExample, DiffReport, DocumentChange, SizeLimit } from './report.ts';
import {
  baseErrorLines,
  consumerLines,
  describeChange,
  describeValue,
  diffSummary,
  errorLines,
  flipCounts,
  listedChanges,
  riskLines,
  unreplayableLines,
  variableLines,
} from './wording.ts';

/** What GitHub takes in one comment. */
const COMMENT_LIMIT: SizeLimit = { characters: 65_536, bytes: 65_536 };
const MAX_ROWS = 200;
const UNFOLDED_RISKS = 10;
const VALUES_SHOWN = 6;
const NAMES_SHOWN = 5;
/** A case cannot be cut short, and a long one must not crowd out the risks. */
const MAX_CASE_LENGTH = 2000;

/**
 * Verdict first, then the Markdown of `inserted`. Lists are shortened until the whole fits, and say
 * what they leave out.
 */
export function renderDiffMarkdown(
  report: DiffReport,
  budget: SizeLimit = COMMENT_LIMIT,
  inserted: readonly string[] = [],
): string {
  const fits = (text: string): boolean =>
    text.length <= budget.characters && Buffer.byteLength(text) <= budget.bytes;
  const lines = linesOf(report);
  const found = leadOf(report, markdownCode);
  const lead = { ...found, notes: [...inserted, ...found.notes] };
  for (let rows = MAX_ROWS; ; rows = Math.floor(rows / 2)) {
    const text = render(report, lead, lines, rows);
    if (fits(text)) return text;
    if (rows === 0) break;
  }
  const pointer = 'Run `bylaw diff` for the rest.';
  return [[...opening(report, lead, 0), pointer].join('\n\n'), pointer].find(fits) ?? '';
}

function opening(report: DiffReport, { headline, example, notes }: Lead, rows: number): string[] {
  return [
    `**${headline}**`,
    ...(example ? [testCase(example, rows)] : []),
    ...notes,
    diffSummary(report),
  ];
}

function testCase(example: DiffExample, rows: number): string {
  return rows > 0 && example.testCase.length <= MAX_CASE_LENGTH
    ? markdownBlock(example.testCase, 'yaml')
    : '_Left out: the request. `bylaw diff` shows it._';
}

type Lines = Record<
  'baseErrors' | 'errors' | 'risks' | 'gaps' | 'consumers' | 'unreplayable',
  string[]
>;

/** Escaped once, however many sizes are tried. */
function linesOf(report: DiffReport): Lines {
  return {
    baseErrors: baseErrorLines(report, markdownCode),
    errors: errorLines(report, markdownCode, markdownText),
    risks: riskLines(report, markdownCode, markdownText),
    gaps: gapLines(report, markdownCode, markdownText),
    consumers: consumerLines(report, markdownCode),
    unreplayable: unreplayableLines(report, markdownCode),
  };
}

function render(report: DiffReport, lead: Lead, lines: Lines, rows: number): string {
  return [
    ...opening(report, lead, rows),
    ...bullets(lines.baseErrors, Math.min(rows, 3), 'error'),
    ...bullets(lines.errors, rows, 'error'),
    ...bullets(lines.gaps, Math.min(rows, UNFOLDED_RISKS), 'reason'),
    ...risks(lines.risks, rows),
    ...examples(report, lead, rows),
    ...consumers(lines.consumers, rows),
    ...changes(report, rows),
    ...flips(report, rows),
    ...bullets(lines.unreplayable, rows, 'reason'),
    ...graph(report, rows),
  ].join('\n\n');
}

function leftOut(count: number, noun: string): string[] {
  if (count <= 0) return [];
  return [`_Left out: ${pluralize(count, noun)}. \`bylaw diff --format json\` lists all._`];
}

function bullets(lines: readonly string[], rows: number, noun: string): string[] {
  const list = lines.slice(0, rows).map((line) => `- ${line}`);
  return [...(list.length > 0 ? [list.join('\n')] : []), ...leftOut(lines.length - rows, noun)];
}

function table(header: readonly string[], rows: readonly string[][]): string[] {
  const lines = [header, header.map(() => '---'), ...rows].map((row) => `| ${row.join(' | ')} |`);
  return rows.length > 0 ? [lines.join('\n')] : [];
}

function risks(lines: readonly string[], rows: number): string[] {
  if (lines.length === 0) return [];
  const open = Math.min(rows, UNFOLDED_RISKS);
  const rest = bullets(lines.slice(open), rows - open, 'risk').join('\n\n');
  return [
    '#### Risks',
    ...bullets(lines.slice(0, open), open, 'risk'),
    ...(rest ? [markdownDetails(pluralize(lines.length - open, 'more risk'), rest)] : []),
  ];
}

function examples(report: DiffReport, lead: Lead, rows: number): string[] {
  const all = otherExamples(report, lead);
  if (all.length === 0) return [];
  const body = [
    ...all.slice(0, rows).flatMap((one) => [`${describeExample(one)}:`, testCase(one, rows)]),
    ...leftOut(all.length - rows, 'example'),
  ];
  const title = pluralize(all.length, lead.example ? 'more example' : 'example');
  return [markdownDetails(title, body.join('\n\n'))];
}

function consumers(lines: readonly string[], rows: number): string[] {
  if (lines.length === 0) return [];
  return [markdownDetails('Affected consumers', bullets(lines, rows, 'line').join('\n\n'))];
}

function changes(report: DiffReport, rows: number): string[] {
  const listed = listedChanges(report);
  if (listed.length === 0) return [];
  const body = [
    ...table(['Document', 'Change', 'Values'], listed.slice(0, rows).map(changeRow)),
    ...leftOut(listed.length - rows, 'change'),
  ];
  return [markdownDetails(pluralize(listed.length, 'change'), body.join('\n\n'))];
}

function changeRow(change: DocumentChange): string[] {
  const { kind, name, values } = change;
  const shown = values.slice(0, VALUES_SHOWN).map((one) => describeValue(one, markdownCellCode));
  const { items, readers } = variableLines(change, markdownCellCode);
  shown.push(...items.slice(0, VALUES_SHOWN));
  const more = values.length + items.length - shown.length;
  shown.push(...(more > 0 ? [`and ${more} more`] : []), ...readers);
  const document = `${kind} ${markdownCellCode(name)}`;
  return [document, describeChange(change, markdownCellCode), shown.join('<br>')];
}

function names(all: readonly string[]): string {
  const shown = all.slice(0, NAMES_SHOWN).map((one) => markdownCellCode(one, 100));
  const more = all.length - shown.length;
  return `${shown.join(', ')}${more > 0 ? ` and ${formatCount(more)} more` : ''}`;
}

function flips({ impact }: DiffReport, rows: number): string[] {
  if (!impact?.flips.length) return [];
  const cells = impact.flips
    .slice(0, rows)
    .map((flip) => [
      `${flip.from} → ${flip.to}`,
      flipCounts(flip),
      names(flip.policies),
      names(flip.examples),
    ]);
  const body = [
    ...table(['Decision', 'Requests', 'Because of', 'Examples'], cells),
    ...leftOut(impact.flips.length - rows, 'flip'),
  ];
  return [markdownDetails(pluralize(impact.changed, 'changed decision'), body.join('\n\n'))];
}

function graph({ graph }: DiffReport, rows: number): string[] {
  if (!graph) return [];
  if (rows < UNFOLDED_RISKS) return ['_Left out: the graph._'];
  const body = [markdownBlock(graph.mermaid, 'mermaid')];
  if (graph.leftOut > 0) body.push(`_Left out: ${pluralize(graph.leftOut, 'arrow')}._`);
  return [markdownDetails('The changed part of the graph', body.join('\n\n'))];
}
