import type { DryRunExchange } from '../../../engine/offline/gateway.ts';
import type { CheckedDryRun } from '../../../model/notifications/dispatch-answer.ts';
import type { Decision, TraceStep } from '../../../model/policy/decision.ts';
import { failsClosed } from '../../../model/policy/fails-closed.ts';
import type { EntryPoint } from '../../../model/schema/policy.ts';
import { post } from '../../api/client.ts';
import { parseKeepingDigits } from '../../api/exact-json.ts';
import type { Tone } from '../../ui/index.ts';
import type { Mark } from '../policies/graph/box.tsx';
import { spaced, toneOf } from '../policies/wording.ts';
import { asDecision, type ModerationAnswer, type ModerationResult } from './moderation.ts';
import { observedIn, type TestSubject } from './test-subject.ts';

export type DryRunResult = Decision | CheckedDryRun | DryRunExchange | ModerationResult;

export interface Trial {
  readonly text: string;
  readonly answer: DryRunResult;
  readonly subject: TestSubject;
}

async function send(entry: EntryPoint, body: unknown): Promise<DryRunResult> {
  if (entry === 'gateway') return post('/v1/gateway/dry-run', { body, query: { explain: true } });
  const options = { body, query: { dryRun: true, explain: true } };
  if (entry !== 'moderate') return post(`/v1/${entry}`, options);
  return asDecision(await post<ModerationAnswer>('/v1/moderations', options));
}

/** Throws a `SyntaxError` for text that is not JSON. */
export async function decide(entry: EntryPoint, text: string): Promise<Trial> {
  const request = parseKeepingDigits(text.replace(/^\uFEFF/, '')) as TestSubject['request'];
  const answer = await send(entry, request);
  const observed = observedIn(outcomeOf(answer), answer);
  return { text, answer, subject: { entry, request, observed } };
}

type Outcome = Decision['decision'] | (CheckedDryRun | DryRunExchange)['outcome'];

const VERDICTS: Record<Outcome, [Tone, string]> = {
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
  continue: ['good', 'Would be forwarded'],
  blocked: ['bad', 'Blocked'],
  rate_limited: ['bad', 'Over a rate limit'],
  responded: ['info', 'Answered by a policy'],
  cached: ['info', 'Answered from the cache'],
};

const MODERATION_TITLES: Record<Decision['decision'], string> = {
  allow: 'Success',
  warn: 'Success, with a warning',
  require_approval: 'Ambiguous',
  block: 'Failure',
};

export function verdictLabel(answer: DryRunResult): [Tone, string] {
  const [tone, title] = VERDICTS[outcomeOf(answer)];
  if ('moderation' in answer) {
    const isPaused = answer.moderation.status === 'paused';
    return [tone, isPaused ? 'Would wait for a review' : MODERATION_TITLES[answer.decision]];
  }
  const warns = 'route' in answer && answer.outcome === 'continue' && answer.decision === 'warn';
  return warns ? ['warn', `${title}, with a warning`] : [tone, title];
}

function outcomeOf(answer: DryRunResult): Outcome {
  return 'outcome' in answer ? answer.outcome : answer.decision;
}

/** The policies that gave the request its outcome. */
export function decidersOf(answer: DryRunResult): Set<string> {
  if ('moderation' in answer && answer.moderation.result !== 'success') {
    const { policies, result } = answer.moderation;
    return new Set(policies.filter((one) => one.result === result).map(({ policy }) => policy));
  }
  const names = answer.faults.filter(failsClosed).map(({ policy }) => policy);
  if ('policy' in answer && answer.policy) return new Set([answer.policy, ...names]);
  const verdict = 'decision' in answer && answer.decision;
  const violations = answer.violations.filter(({ action }) => action === verdict);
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
