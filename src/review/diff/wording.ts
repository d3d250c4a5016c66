import { formatCount, pluralize } from '../../base/text.ts';
import { goesAhead, RULED_OUTCOMES } from '../../model/notifications/dispatch.ts';
import type { Flip, Impact, ReplayResult } from '../replay/impact-report.ts';
import type { DiffReport, DocumentChange, FieldChange, Risk } from './report.ts';

/** Makes users' text safe for one kind of output. */
export type EscapeText = (text: string) => string;

const ITEMS_SHOWN = 10;

const STOPPED: ReadonlySet<ReplayResult> = new Set([
  'block',
  'refused',
  'rate_limited',
  'responded',
  ...RULED_OUTCOMES.filter((outcome) => !goesAhead(outcome)),
] as const);

const isLetThrough = ({ from, to }: Flip): boolean => STOPPED.has(from) && !STOPPED.has(to);

const EFFECTS: readonly { verb: string; holds: (flip: Flip) => boolean }[] = [
  { verb: 'lets through', holds: isLetThrough },
  { verb: 'blocks', holds: ({ from, to }) => !STOPPED.has(from) && STOPPED.has(to) },
  {
    verb: 'alters the decision on',
    holds: ({ from, to }) => STOPPED.has(from) === STOPPED.has(to),
  },
];

const sum = (counts: readonly number[]): number => counts.reduce((all, one) => all + one, 0);

/** Whether a tested or recorded request that was stopped no longer is. */
export function letsThrough({ impact }: DiffReport): boolean {
  return impact?.flips.some(isLetThrough) ?? false;
}

/** One sentence. It speaks of the recording if that has flips, and otherwise of the tests. */
export function diffHeadline(report: DiffReport, escapeName: EscapeText): string {
  const { impact, changes } = report;
  const errors = errorsIn(report).length;
  if (errors > 0) return `This change is not allowed: it has ${pluralize(errors, 'error')}.`;
  if (!impact) return 'This comparison is partial: the base does not compile.';
  if (impact.changed > 0) return flipHeadline(impact, escapeName);
  if (changes.length === 0) return 'Nothing changes in meaning.';
  const risks = sum(changes.map((change) => change.risks.length));
  const { recorded, tests } = impact;
  const source = recorded && recorded.total > recorded.unreplayable ? recorded : tests;
  const decided = source.total - source.unreplayable;
  const noun = source === tests ? 'test request' : 'recorded call';
  const replayable = source.unreplayable > 0 ? ' that could be replayed' : '';
  const outcome =
    decided === 0
      ? 'was not tried on any request'
      : `alters no decision in ${pluralize(decided, noun)}${replayable}`;
  return `This change ${risks > 0 ? `has ${pluralize(risks, 'risk')}, and ` : ''}${outcome}.`;
}

function flipHeadline({ flips, recorded, tests }: Impact, escapeName: EscapeText): string {
  const source = recorded?.changed ? 'recorded' : 'tests';
  const counted = flips.filter((flip) => flip[source] > 0);
  const effects = EFFECTS.flatMap(({ verb, holds }) => {
    const count = sum(counted.filter(holds).map((flip) => flip[source]));
    return count > 0 ? [`${verb} ${formatCount(count)}`] : [];
  });
  const whole = recorded?.changed
    ? pluralize(recorded.total, 'recorded call')
    : pluralize(tests.total, 'test request');
  return `This change ${effects.join(' and ')} of ${whole}${describeCause(counted, escapeName)}.`;
}

function describeCause(flips: readonly Flip[], escapeName: EscapeText): string {
  const counts = new Map<string, number>();
  for (const { policy, count } of flips.flatMap(({ causes }) => causes)) {
    counts.set(policy, (counts.get(policy) ?? 0) + count);
  }
  // Of equals, a Variable, Exception or Schema says more than the policy that it acts through.
  const rank = ([name, count]: [string, number]): number => 2 * count + Number(name.includes('/'));
  const [first, ...others] = [...counts].sort((left, right) => rank(right) - rank(left));
  if (!first) return '';
  const total = sum(flips.map(({ count }) => count));
  if (first[1] === total) return `, ${total > 1 ? 'all ' : ''}because of ${escapeName(first[0])}`;
  const rest = [...counts.keys()].some((name) => name.includes('/'))
    ? pluralize(others.length, 'other document')
    : pluralize(others.length, 'other policy', 'other policies');
  return `, because of ${escapeName(first[0])}${others.length > 0 ? ` and ${rest}` : ''}`;
}

/** The figures that follow the headline. */
export function diffSummary(report: DiffReport): string {
  const { impact, changes } = report;
  const risks = sum(changes.map((change) => change.risks.length));
  const counts = `${pluralize(listedChanges(report).length, 'change')}, ${pluralize(risks, 'risk')}.`;
  if (!impact) {
    return `${counts} No request was replayed, and what could not be read of the base may hide more.`;
  }
  const { tests, recorded, unreplayable } = impact;
  const share = (changed: number, total: number, noun: string): string =>
    `${formatCount(changed)} of ${pluralize(total, noun)}`;
  const shares = [
    share(tests.changed, tests.total, 'test request'),
    ...(recorded ? [share(recorded.changed, recorded.total, 'recorded call')] : []),
  ];
  const unknown = unreplayable > 0 ? ` ${formatCount(unreplayable)} could not be replayed.` : '';
  return `${counts} Decisions changed: ${shares.join(', ')}.${unknown}`;
}

/** Risky ones first, so that they are the last to be left out. A rename is listed once. */
export function listedChanges({ changes }: DiffReport): DocumentChange[] {
  return changes
    .filter(({ renamedTo }) => renamedTo === undefined)
    .sort((left, right) => Math.sign(right.risks.length) - Math.sign(left.risks.length));
}

export function describeChange(
  { change, renamedFrom, fields }: DocumentChange,
  escapeName: EscapeText,
): string {
  if (renamedFrom !== undefined) return `renamed from ${escapeName(renamedFrom)}`;
  return change === 'changed' && fields.length === 0 ? 'affected by other changes' : change;
}

export function describeValue(
  { field, before, after }: FieldChange,
  escapeText: EscapeText,
): string {
  if (before === null) return `${escapeText(field)}: ${escapeText(after ?? '')}`;
  return `${escapeText(field)}: ${escapeText(before)} → ${after === null ? 'none' : escapeText(after)}`;
}

/** What a Variable gains and loses, and who reads it. */
export function variableLines(
  { items = [], readers = [] }: DocumentChange,
  escapeText: EscapeText,
): { readonly items: string[]; readonly readers: string[] } {
  const listed = (words: string, names: readonly string[], count: number): string[] => {
    const shown = names.slice(0, ITEMS_SHOWN).map((one) => escapeText(one));
    const rest = count > shown.length ? ` and ${formatCount(count - shown.length)} more` : '';
    return count > 0 ? [`${words} ${shown.join(', ')}${rest}`] : [];
  };
  const names = readers.map(({ kind, name }) => (kind === 'Policy' ? name : `${kind} ${name}`));
  return {
    items: items.flatMap(({ field, added, addedCount, removed, removedCount }) => [
      ...listed(`${escapeText(field)}: adds`, added, addedCount),
      ...listed(`${escapeText(field)}: removes`, removed, removedCount),
    ]),
    readers: listed('read by', names, names.length),
  };
}

/** Interleaves the kinds of risk, so that a thousand of one cannot hide the only one of another. */
export function riskLines(
  { changes }: DiffReport,
  escapeName: EscapeText,
  text: EscapeText,
): string[] {
  const seen = new Map<string, number>();
  const lines = changes.flatMap((change) =>
    change.risks.map(({ code, message }) => {
      const rank = seen.get(code) ?? 0;
      seen.set(code, rank + 1);
      return { rank, line: `${change.kind} ${escapeName(change.name)} ${text(message)}` };
    }),
  );
  return lines.sort((left, right) => left.rank - right.rank).map(({ line }) => line);
}

export function errorsIn({ changes }: DiffReport): (Risk & DocumentChange)[] {
  return changes.flatMap((change) => (change.errors ?? []).map((one) => ({ ...change, ...one })));
}

export function errorLines(report: DiffReport, escapeName: EscapeText, text: EscapeText): string[] {
  return errorsIn(report).map(
    (error) => `${error.kind} ${escapeName(error.name)} ${text(error.message)}`,
  );
}

export function consumerLines({ changes }: DiffReport, escapeText: EscapeText): string[] {
  return changes.flatMap(({ name, consumers = [] }) =>
    consumers.map(({ subscription, app, version, effect, at }) => {
      const what = `${escapeText(`${name} ${version}`)} is ${effect}${at ? ` at ${at}` : ''}`;
      return `${what} for ${escapeText(app)} (${escapeText(subscription)})`;
    }),
  );
}

export function flipCounts({ recorded, tests }: Flip): string {
  return [
    ...(recorded > 0 ? [`${formatCount(recorded)} recorded`] : []),
    ...(tests > 0 ? [`${formatCount(tests)} in tests`] : []),
  ].join(', ');
}

export function unreplayableLines({ impact }: DiffReport, escapeText: EscapeText): string[] {
  return (impact?.unreplayableReasons ?? []).map(({ count, message, examples }) => {
    const sample =
      examples.length > 0
        ? ` (${examples
            .slice(0, 3)
            .map((one) => escapeText(one))
            .join(', ')})`
        : '';
    return `${pluralize(count, 'request')} could not be replayed: ${message}${sample}`;
  });
}

export function baseErrorLines({ baseErrors }: DiffReport, escapeText: EscapeText): string[] {
  return baseErrors.map(
    ({ file, line, message }) => `In the base: ${escapeText(`${file}:${line}: ${message}`)}`,
  );
}
