import type { Clock } from '../../base/clock.ts';
import { millisecondsOf } from '../../base/duration.ts';
import type { JsonObject } from '../../base/json.ts';
import { receiptFor } from '../../engine/checks/spend.ts';
import type { CounterKey } from '../../engine/state/counters.ts';
import { DEFAULT_APPROVAL_TIMEOUT } from '../../model/guardrails/approval.ts';
import type { Decision } from '../../model/policy/decision.ts';
import type { SnapshotContent } from '../../model/snapshot/snapshot.ts';
import {
  changesIn,
  type DecisionToRecord,
  storableCall,
} from '../../runtime/audit/events/decision-events.ts';
import { maskFindings } from '../../runtime/audit/events/mask-findings.ts';
import { countersWithin } from '../../runtime/store/counters.ts';
import type { Store } from '../../runtime/store/store.ts';
import type { Approvals, OnEnd } from './approvals.ts';
import type { NewApproval } from './rows.ts';

/** The shortest `timeout` of these policies. If a validator asked, its policy may have none. */
function timeoutOf({ policies }: SnapshotContent, names: readonly string[]): number {
  const timeouts = policies
    .filter(({ name }) => names.includes(name))
    .map(({ action }) => (action.type === 'require_approval' ? action.timeout : undefined))
    .map((timeout = DEFAULT_APPROVAL_TIMEOUT) => millisecondsOf(timeout));
  return Math.min(...timeouts);
}

/** Stores a call that needs approval, and gives its decision with the ticket. */
export async function holdCallForApproval(
  { store, approvals }: { readonly store: Store; readonly approvals: Approvals },
  decided: DecisionToRecord,
  content: SnapshotContent,
): Promise<Decision> {
  const { request, decision, timeMs } = decided;
  const receipt = receiptFor(request.orgId ?? '', decision.id);
  const wanted = { ...approvalFor(storableCall(decided, content), content), state: receipt };
  const { ticket } = await store.transaction(async (tx) => {
    await countersWithin(tx).prolongReceipt(receipt, wanted.timeoutMs, timeMs);
    return approvals.create(tx, wanted);
  });
  return { ...decision, approval: ticket };
}

/** A call that is not approved never happens, so what it reserved is given back. */
export function releaseUnlessApproved(clock: Clock): OnEnd {
  return async (tx, { status, state }) => {
    if (status !== 'approved') await countersWithin(tx).settleAll(state as CounterKey, 0, clock());
  };
}

function approvalFor(decided: DecisionToRecord, content: SnapshotContent): NewApproval {
  const { request, decision, actor } = decided.pii ? maskFindings(decided, decided.pii) : decided;
  const policies = decision.violations
    .filter(({ action }) => action === 'require_approval')
    .map(({ policy }) => policy);
  return {
    kind: 'enforce',
    subjectId: decision.id,
    tenant: decided.request.orgId || undefined,
    hidesTenant: request.orgId !== decided.request.orgId,
    actor,
    timeoutMs: timeoutOf(content, policies),
    policies,
    request: { ...request, ...changesIn(decision) } as JsonObject,
    original: decided.request,
    violations: decision.violations as JsonObject[],
    content,
  };
}
