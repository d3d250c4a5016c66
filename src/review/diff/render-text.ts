import { safeLine } from '../output/markdown.ts';
import { describeExample, gapLines, leadOf, otherExamples } from './proof-wording.ts';
import type { DiffExample, DiffReport, DocumentChange } from './report.ts';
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

const MARKS = { added: '+', removed: '-', changed: '~' } as const;

const escapeText = (text: string): string => safeLine(text);

/** No line starts with users' text, so none can be taken for a command in a CI log. */
export function renderDiffText(report: DiffReport): string {
  const flips = (report.impact?.flips ?? []).flatMap((flip) => [
    `${flip.from} → ${flip.to}: ${flipCounts(flip)}`,
    ...(flip.policies.length > 0 ? [`    because of ${escapeText(flip.policies.join(', '))}`] : []),
    `    for example ${escapeText(flip.examples.join(', '))}`,
  ]);
  const lead = leadOf(report, escapeText);
  return [
    ...(lead.example ? [lead.headline, `  ${caseLines(lead.example).join('\n  ')}`] : []),
    [
      ...(lead.example ? [] : [lead.headline]),
      ...lead.notes,
      diffSummary(report),
      ...baseErrorLines(report, escapeText),
    ].join('\n'),
    ...section('Errors', errorLines(report, escapeText, escapeText)),
    ...section(
      'Risks',
      riskLines(report, escapeText, escapeText).map((line) => `! ${line}`),
    ),
    ...section('Proof', [
      ...gapLines(report, escapeText, escapeText),
      ...otherExamples(report, lead).flatMap((example) => [
        `${describeExample(example)}:`,
        ...caseLines(example).map((line) => `  ${line}`),
      ]),
    ]),
    ...section('Consumers', consumerLines(report, escapeText)),
    ...section('Changes', listedChanges(report).flatMap(changeLines)),
    ...section('Decisions', [...flips, ...unreplayableLines(report, escapeText)]),
  ].join('\n\n');
}

function caseLines({ testCase }: DiffExample): string[] {
  return testCase.split('\n');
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
