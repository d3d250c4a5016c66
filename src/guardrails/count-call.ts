import type { Decision } from '../model/policy/decision.ts';
import type { EnforceRequest } from '../model/policy/request.ts';
import type { DecisionMetrics } from '../runtime/metrics/decisions.ts';
import type { CallNames } from '../runtime/metrics/observer.ts';

/** Counts the decision. The cost that it settles is spent, whatever becomes of the answer. */
export function countCall(
  decisions: DecisionMetrics,
  { settles, cost, orgId = '' }: EnforceRequest,
  decision: Decision,
  names: CallNames,
  evaluationMs: number,
): void {
  const { caller, tenant } = names;
  decisions.count(decision, evaluationMs, { entry: 'enforce', caller, tenant });
  if (settles === undefined || cost === undefined) return;
  decisions.countCost({ type: 'settled', decisionId: settles, cost, orgId, names });
}

export const hasOwnCost = ({ cost, settles }: EnforceRequest): boolean =>
  !!cost && settles === undefined;

/**
 * For a decision that is about to be sent. Where approvals are reused, a call that waits never
 * goes ahead itself: the retry that redeems the approval does.
 */
export function countOwnCost(
  decisions: DecisionMetrics,
  { cost = 0, orgId = '', reuseApproval }: EnforceRequest,
  { id: decisionId, decision, approval }: Decision,
  names: CallNames,
): void {
  if (decision === 'require_approval' && approval && !reuseApproval) {
    const heldUntilMs = Date.parse(approval.expiresAt);
    decisions.countCost({ type: 'held', decisionId, cost, orgId, names, heldUntilMs });
  } else {
    const type = decision === 'allow' || decision === 'warn' ? 'made' : 'refused';
    decisions.countCost({ type, decisionId, cost, orgId, names });
  }
}
