import { isObject } from '../../base/json.ts';
import {
  type CannedReviews,
  type Moderation,
  REVIEW_OUTCOMES,
} from '../../model/guardrails/moderation.ts';
import type { DryRunAnswer } from '../../model/notifications/dispatch.ts';
import type { Decision } from '../../model/policy/decision.ts';
import type { Engine } from '../engine.ts';
import type { OfflineOptions } from '../entry-points/enforce.ts';
import { NoChainError } from '../moderation/choose-policies.ts';
import { decisionOfRun, moderationOf } from '../moderation/run.ts';
import type { DryRunExchange } from './gateway.ts';
import { refusedDecision } from './refusal.ts';

export interface OfflineDecision extends Decision {
  readonly moderation?: Moderation;
  readonly dispatch?: DryRunAnswer;
  readonly gateway?: DryRunExchange;
}

/** What `eval` prints, and a node's dry run answers. It stops at the first review. */
export async function dryRunModeration(
  { moderator }: Engine,
  request: unknown,
  options: OfflineOptions,
): Promise<Moderation & Pick<Decision, 'trace'>> {
  const run = await moderator.runOffline(request, options);
  const trace = options.explain ? run.turns.flatMap((turn) => turn.trace ?? []) : undefined;
  return { ...moderationOf(run), trace };
}

/** A request that no chain takes is refused by a node, so here it is blocked by a fault. */
export async function moderateOffline(
  { moderator, snapshot }: Engine,
  request: unknown,
  options: OfflineOptions & { readonly reviews: CannedReviews | undefined },
): Promise<OfflineDecision> {
  try {
    const run = await moderator.runOffline(request, options);
    const trace = run.turns.flatMap((turn) => turn.trace ?? []);
    return { ...decisionOfRun(run), trace, moderation: moderationOf(run) };
  } catch (error) {
    if (!(error instanceof NoChainError)) throw error;
    return { ...refusedDecision(snapshot.id, '(chain)', error), id: options.id ?? '' };
  }
}

/** What a `decision.moderate` record says was sent, and how its reviews ended. */
export function recordedModeration(
  { input = '', ...rest }: Record<string, unknown>,
  summary: unknown,
): { request: object; reviews: CannedReviews } {
  const policies = isObject(summary) && Array.isArray(summary.policies) ? summary.policies : [];
  const reviewed = policies.filter((one) => REVIEW_OUTCOMES.includes(one?.review?.status));
  const reviews = Object.fromEntries(reviewed.map((one) => [one.policy, one.review.status]));
  return { request: { ...rest, content: input }, reviews };
}
