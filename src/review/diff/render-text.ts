import { safeLine } from '../output/markdown.ts';
import type { DiffReport, DocumentChange } from './report.ts';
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

const MARKS = { added: '+', removed: '-', changed: '~' } as const;

const escapeText = (text: string): string => safeLine(text);

/** No line starts with users' text, so none can be taken for a command in a CI log. */
export function renderDiffText(report: DiffReport): string {
  const flips = (report.impact?.flips ?? []).flatMap((flip) => [
    `${flip.from} → ${flip.to}: ${flipCounts(flip)}`,
    ...(flip.policies.length > 0 ? [`    because of ${escapeText(flip.policies.join(', '))}`] : []),
    `    for example ${escapeText(flip.examples.join(', '))}`,
  ]);
  return [
    [
      diffHeadline(report, escapeText),
      diffSummary(report),
      ...baseErrorLines(report, escapeText),
    ].join('\n'),
    ...section('Errors', errorLines(report, escapeText, escapeText)),
    ...section(
      'Risks',
      riskLines(report, escapeText, escapeText).map((line) => `! ${line}`),
    ),
    ...section('Consumers', consumerLines(report, escapeText)),
    ...section('Changes', listedChanges(report).flatMap(changeLines)),
    ...section('Decisions', [...flips, ...unreplayableLines(report, escapeText)]),
  ].join('\n\n');
}

function section(title: string, lines: readonly string[]): string[] {
  return lines.length > 0 ? [[title, ...lines].join('\n  ')] : [];
}

function changeLines(change: DocumentChange): string[] {
  const { kind, name, place, values } = change;
  const where = place ? ` (${escapeText(place.file)}:${place.line})` : '';
  const { items, readers } = variableLines(change, escapeText);
  const details = [...values.map((one) => describeValue(one, escapeText)), ...items, ...readers];
  return [
    `${MARKS[change.change]} ${kind} ${escapeText(name)} ${describeChange(change, escapeText)}${where}`,
    ...details.map((line) => `    ${line}`),
  ];
}
