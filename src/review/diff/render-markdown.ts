import { formatCount, pluralize } from '../../base/text.ts';
import {
  markdownBlock,
  markdownCellCode,
  markdownCode,
  markdownDetails,
  markdownText,
} from '../output/markdown.ts';
import type { DiffReport, DocumentChange, SizeLimit } from './report.ts';
import {
  baseErrorLines,
  consumerLines,
  describeChange,
  describeValue,
  diffHeadline,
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

/** Verdict first. Lists are shortened until the whole fits, and say what they leave out. */
export function renderDiffMarkdown(report: DiffReport, budget: SizeLimit = COMMENT_LIMIT): string {
  const fits = (text: string): boolean =>
    text.length <= budget.characters && Buffer.byteLength(text) <= budget.bytes;
  const lines = linesOf(report);
  for (let rows = MAX_ROWS; ; rows = Math.floor(rows / 2)) {
    const text = render(report, lines, rows);
    if (fits(text)) return text;
    if (rows === 0) break;
  }
  const pointer = 'Run `bylaw diff` for the rest.';
  return [`${headline(report)}\n\n${pointer}`, pointer].find(fits) ?? '';
}

function headline(report: DiffReport): string {
  return `**${diffHeadline(report, markdownCode)}**\n\n${diffSummary(report)}`;
}

type Lines = Record<'baseErrors' | 'errors' | 'risks' | 'consumers' | 'unreplayable', string[]>;

/** Escaped once, however many sizes are tried. */
function linesOf(report: DiffReport): Lines {
  return {
    baseErrors: baseErrorLines(report, markdownCode),
    errors: errorLines(report, markdownCode, markdownText),
    risks: riskLines(report, markdownCode, markdownText),
    consumers: consumerLines(report, markdownCode),
    unreplayable: unreplayableLines(report, markdownCode),
  };
}

function render(report: DiffReport, lines: Lines, rows: number): string {
  return [
    headline(report),
    ...bullets(lines.baseErrors, Math.min(rows, 3), 'error'),
    ...bullets(lines.errors, rows, 'error'),
    ...risks(lines.risks, rows),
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
