import { oneLine } from '../output/markdown.ts';
import type { Change, DiffReport } from './report.ts';
import {
  baseErrorLines,
  consumerLines,
  describeChange,
  describeValue,
  errorLines,
  flipCounts,
  listedChanges,
  riskLines,
  summaryOf,
  unreplayableLines,
  verdictOf,
} from './wording.ts';

const MARKS = { added: '+', removed: '-', changed: '~' } as const;

const show = (text: string): string => oneLine(text);

/** No line starts with users' text, so none can be taken for a command in a CI log. */
export function renderDiffText(report: DiffReport): string {
  const flips = (report.impact?.flips ?? []).flatMap((flip) => [
    `${flip.from} → ${flip.to}: ${flipCounts(flip)}`,
    ...(flip.policies.length > 0 ? [`    because of ${show(flip.policies.join(', '))}`] : []),
    `    for example ${show(flip.examples.join(', '))}`,
  ]);
  return [
    [verdictOf(report, show), summaryOf(report), ...baseErrorLines(report, show)].join('\n'),
    ...section('Errors', errorLines(report, show, show)),
    ...section(
      'Risks',
      riskLines(report, show, show).map((line) => `! ${line}`),
    ),
    ...section('Consumers', consumerLines(report, show)),
    ...section('Changes', listedChanges(report).flatMap(changeLines)),
    ...section('Decisions', [...flips, ...unreplayableLines(report, show)]),
  ].join('\n\n');
}

function section(title: string, lines: readonly string[]): string[] {
  return lines.length > 0 ? [[title, ...lines].join('\n  ')] : [];
}

function changeLines(change: Change): string[] {
  const { kind, name, place, values } = change;
  const where = place ? ` (${show(place.file)}:${place.line})` : '';
  return [
    `${MARKS[change.change]} ${kind} ${show(name)} ${describeChange(change, show)}${where}`,
    ...values.map((value) => `    ${describeValue(value, show)}`),
  ];
}
