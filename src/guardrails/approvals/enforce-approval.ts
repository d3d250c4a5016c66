import type { Clock } from '../../base/clock.ts';
import type { CounterKey } from '../../engine/state/counters.ts';
import type { Decision } from '../../model/policy/decision.ts';
import type { SnapshotContent } from '../../model/snapshot/snapshot.ts';
import type { DecisionToRecord } from '../../runtime/audit/events/decision-events.ts';
import type { DecisionMetrics } from '../../runtime/metrics/decisions.ts';
import { countersWithin } from '../../runtime/store/counters.ts';
import type { Store } from '../../runtime/store/store.ts';
import type { Approvals, OnEnd } from './approvals.ts';
import { approvalOfCall, receiptOfCall } from './call-approval.ts';

/** Stores a call that needs approval, and gives its decision with the ticket. */
export async function holdCallForApproval(
  { store, approvals }: { readonly store: Store; readonly approvals: Approvals },
  decided: DecisionToRecord,
  content: SnapshotContent,
): Promise<Decision> {
  const { decision, timeMs } = decided;
  const wanted = approvalOfCall(decided, content);
  const { ticket } = await store.transaction(async (tx) => {
    await countersWithin(tx).prolongReceipt(receiptOfCall(decided), wanted.timeoutMs, timeMs);
    return approvals.create(tx, wanted);
  });
  return { ...decision, approval: ticket };
}

/** A call that is not approved never happens, so what it reserved is given back. */
export function endHeldCall(clock: Clock, decisions: DecisionMetrics): OnEnd {
  return async (tx, { status, state, subjectId }) => {
    if (status !== 'approved') await countersWithin(tx).settleAll(state as CounterKey, 0, clock());
    else tx.afterCommit(() => decisions.countCost({ type: 'approved', decisionId: subjectId }));
  };
}
