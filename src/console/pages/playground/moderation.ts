import type { Moderation } from '../../../model/guardrails/moderation.ts';
import type { Decision, Violation } from '../../../model/policy/decision.ts';

export type ModerationAnswer = Moderation & Pick<Decision, 'trace'>;

/** A run does not give the severity of a violation. */
export type Finding = Omit<Violation, 'severity'>;

/** A run in the terms of the other entry points, with the node's own answer beside it. */
export interface ModerationResult extends Omit<Decision, 'violations' | 'shadow'> {
  readonly violations: readonly Finding[];
  readonly shadow: readonly Finding[];
  readonly moderation: ModerationAnswer;
}

const VERDICTS = { success: 'allow', ambiguous: 'require_approval', failure: 'block' } as const;

export function asDecision(moderation: ModerationAnswer): ModerationResult {
  const { id, snapshot, result, policies, content, trace } = moderation;
  const violated = (inShadow: boolean): Finding[] =>
    policies.flatMap(({ policy, action, message = '', reason, shadow = false }) =>
      action && shadow === inShadow ? { policy, action, message, reason } : [],
    );
  const faults = policies.flatMap(({ policy, error, result: own, shadow }) => {
    const failureMode = own === 'success' ? ('fail_open' as const) : ('fail_closed' as const);
    return error === undefined ? [] : { policy, error, shadow, failureMode };
  });
  const violations = violated(false);
  const warns = result === 'success' && violations.some(({ action }) => action === 'warn');
  return {
    ...{ id, snapshot, violations, faults, trace, moderation },
    decision: warns ? 'warn' : VERDICTS[result ?? 'ambiguous'],
    shadow: violated(true),
    skippedByChain: [],
    input: content,
  };
}
