import type { CheckedDryRun } from '../../../model/notifications/dispatch-answer.ts';
import type { Decision, TraceStep } from '../../../model/policy/decision.ts';
import { failsClosed } from '../../../model/policy/fails-closed.ts';
import { post } from '../../api/client.ts';
import { parseKeepingDigits } from '../../api/exact-json.ts';
import type { Tone } from '../../ui/index.ts';
import type { Mark } from '../policies/graph/box.tsx';
import { spaced, toneOf } from '../policies/wording.ts';
import type { DryRunEntryPoint } from './examples.ts';

export type DryRunResult = Decision | CheckedDryRun;

/** Throws a `SyntaxError` for text that is not JSON. */
export function decide(entry: DryRunEntryPoint, text: string): Promise<DryRunResult> {
  const body = parseKeepingDigits(text.replace(/^\uFEFF/, ''));
  return post(`/v1/${entry}`, { body, query: { dryRun: true, explain: true } });
}

const VERDICTS: Record<Decision['decision'] | CheckedDryRun['outcome'], [Tone, string]> = {
  allow: ['good', 'Allowed'],
  warn: ['warn', 'Allowed with a warning'],
  require_approval: ['warn', 'Would wait for approval'],
  block: ['bad', 'Blocked'],
  executed: ['good', 'Would be sent'],
  rerouted: ['info', 'Would be rerouted'],
  delayed: ['info', 'Would be sent later'],
  pending_approval: ['warn', 'Would wait for approval'],
  grouped: ['info', 'Would join a group'],
  workflow_started: ['info', 'Would start a workflow'],
  failed: ['bad', 'Its provider would refuse it'],
  suppressed: ['bad', 'Suppressed'],
  deduplicated: ['warn', 'Dropped as a repeat'],
  throttled: ['warn', 'Throttled'],
  silenced: ['warn', 'Silenced'],
  quota_exceeded: ['bad', 'Over its quota'],
};

export function verdictLabel(answer: DryRunResult): [Tone, string] {
  return VERDICTS[outcomeOf(answer)];
}

function outcomeOf(answer: DryRunResult): keyof typeof VERDICTS {
  return 'decision' in answer ? answer.decision : answer.outcome;
}

/** The policies that gave the request its outcome. */
export function decidersOf(answer: DryRunResult): Set<string> {
  const faults = answer.faults.filter(failsClosed);
  const names = faults.map(({ policy }) => policy);
  if (!('decision' in answer)) return new Set(answer.policy ? [answer.policy, ...names] : names);
  const violations = answer.violations.filter(({ action }) => action === answer.decision);
  return new Set([...violations.map(({ policy }) => policy), ...names]);
}

const REASONS: Record<NonNullable<TraceStep['reason']>, string> = {
  not_applicable: 'does not apply',
  trigger_not_met: 'trigger not met',
  missing_prerequisite: 'prerequisite missing',
  evaluation_ended: 'evaluation ended',
  excepted: 'excepted',
};

function markOf({ result, reason, action, shadow, exception }: TraceStep, decided: boolean): Mark {
  const mark = { label: result, reached: result !== 'skipped' };
  if (exception) return { ...mark, tone: 'info', note: REASONS.excepted, weight: 1 };
  if (result === 'passed' || result === 'skipped') {
    const tone = result === 'passed' ? 'good' : 'neutral';
    return { ...mark, tone, note: reason ? REASONS[reason] : '', weight: 0 };
  }
  if (shadow) return { ...mark, tone: 'neutral', note: 'shadow only', weight: 1 };
  const weight = decided ? 3 : 2;
  if (action) return { ...mark, tone: toneOf(action), note: spaced(action), weight };
  return {
    ...mark,
    tone: decided ? 'bad' : 'warn',
    note: decided ? 'fails closed' : 'fails open',
    weight,
  };
}

/** By policy, in the order of evaluation. */
export function marksOf(answer: DryRunResult): Map<string, Mark> {
  const deciders = decidersOf(answer);
  const trace = answer.trace ?? [];
  return new Map(trace.map((step) => [step.policy, markOf(step, deciders.has(step.policy))]));
}
