// A moderation takes content through a chain of policies one at a time, so that it can pause for a
// review. This file is the state between two steps.

import type { JsonObject } from '../../base/json.ts';
import { formatTimestamp } from '../../base/timestamp.ts';
import type {
  Moderation,
  ModerationRequest,
  ModerationResult,
  PolicyOutcome,
  ReviewOutcome,
} from '../../model/guardrails/moderation.ts';
import { worstOf } from '../../model/guardrails/validator-answer.ts';
import type {
  AppliedException,
  Decision,
  Fault,
  TraceStep,
  Verdict,
  Violation,
} from '../../model/policy/decision.ts';

/** What came of one policy. */
export interface ModerationStep {
  readonly outcome: PolicyOutcome;
  /** What later triggers go by. A disabled policy has none. */
  readonly trace?: TraceStep | undefined;
  readonly violation?: Violation | undefined;
  readonly fault?: Fault | undefined;
  readonly excepted?: AppliedException | undefined;
  /** Its `allow` or `shortCircuit` keeps the rest from running. */
  readonly ends?: boolean;
}

/** The state of a run between two steps. It is plain JSON, so it can be stored. */
export interface ModerationRun {
  readonly id: string;
  readonly snapshot: string;
  /** When it was accepted, which is `now` for all its policies. */
  readonly timeMs: number;
  readonly request: ModerationRequest;
  readonly chain?: string | undefined;
  readonly names: readonly string[];
  readonly turns: readonly ModerationStep[];
  /** What `mask` and `modify` have made of the request. */
  readonly changed: { readonly input?: string; readonly metadata?: JsonObject };
}

const VERDICT_OF: Record<ModerationResult, Verdict> = {
  success: 'allow',
  ambiguous: 'require_approval',
  failure: 'block',
};

export function moderationStatusOf({ turns, names }: ModerationRun): Moderation['status'] {
  const last = turns.at(-1);
  if (last?.outcome.review?.status === 'pending') return 'paused';
  const isOver = turns.length === names.length || last?.ends || last?.outcome.result === 'failure';
  return isOver ? 'completed' : 'running';
}

function resultOf({ turns }: ModerationRun): ModerationResult {
  return worstOf(turns.map(({ outcome }) => outcome));
}

/** Sets the review of the policy that a run is paused on. */
export function withReview(
  run: ModerationRun,
  status: ReviewOutcome | 'pending',
  id?: string,
): ModerationRun {
  const last = run.turns.at(-1) as ModerationStep;
  const settled = status === 'approved' ? 'success' : 'failure';
  const result = status === 'pending' ? 'ambiguous' : settled;
  const outcome: PolicyOutcome = { ...last.outcome, result, review: { id, status } };
  // An approval answers one policy's doubt. It must not excuse the content from the others.
  return { ...run, turns: [...run.turns.slice(0, -1), { ...last, outcome, ends: false }] };
}

function exceptionsOf({ turns }: ModerationRun): Pick<Decision, 'exceptions'> {
  const exceptions = turns.flatMap(({ excepted }) => excepted ?? []);
  return exceptions.length > 0 ? { exceptions } : {};
}

export function moderationOf(run: ModerationRun): Moderation {
  const { id, snapshot, chain, request, changed, turns } = run;
  const status = moderationStatusOf(run);
  const unreached = status === 'completed' ? 'abandoned' : 'pending';
  return {
    id,
    snapshot,
    status,
    result: status === 'running' ? null : resultOf(run),
    chain,
    policies: run.names.map((policy, at) => turns[at]?.outcome ?? { policy, result: unreached }),
    ...exceptionsOf(run),
    content: changed.input,
    metadata: changed.metadata ?? request.metadata ?? {},
    tags: request.tags ?? [],
    orgId: request.orgId,
    createdAt: formatTimestamp(run.timeMs),
  };
}

/** A run in the terms of every other entry point, for records, tests and replay. */
export function decisionOfRun(run: ModerationRun): Decision {
  const { id, snapshot, turns, changed } = run;
  const violationsOf = (shadow: true | undefined): Violation[] =>
    turns.flatMap(({ violation, trace }) =>
      violation && trace?.shadow === shadow ? [violation] : [],
    );
  const [violations, shadow] = [violationsOf(undefined), violationsOf(true)];
  const verdict = VERDICT_OF[resultOf(run)];
  const warns = verdict === 'allow' && violations.some(({ action }) => action === 'warn');
  return {
    id,
    snapshot,
    decision: warns ? 'warn' : verdict,
    violations,
    skippedByChain: turns.flatMap(({ outcome: { policy, skipped: reason } }) =>
      reason === 'trigger_not_met' || reason === 'missing_prerequisite' ? [{ policy, reason }] : [],
    ),
    faults: turns.flatMap(({ fault }) => fault ?? []),
    ...(shadow.length > 0 && { shadow }),
    ...exceptionsOf(run),
    ...changed,
  };
}
