import { CelError } from '../../cel/error.ts';
import { hashOfTenant } from '../../model/access/tenant-hash.ts';
import type { Decision } from '../../model/policy/decision.ts';
import { agentCallOf } from '../entry-points/agent-call.ts';
import type { CheckLinker } from '../link-context.ts';
import type { RequestState } from '../request-state.ts';
import type { CounterKey, SumLimit } from '../state/counters.ts';
import { parseWindow } from '../state/window.ts';
import { linkCounting } from './counting.ts';

/** Under what a decision's reservations are kept. Another tenant's call does not find them. */
export function receiptOf(decisionId: string, state: RequestState): CounterKey {
  return receiptFor(agentCallOf(state).orgId, decisionId);
}

/** An approval stores this key, so it does not name the tenant. */
export function receiptFor(orgId: string, decisionId: string): CounterKey {
  return [hashOfTenant(orgId), decisionId];
}

export const linkSpendCheck: CheckLinker<'spend'> = (check, context) => {
  const { limit } = check;
  // A call that goes ahead in spite of the limit still costs money.
  const soft = context.policy.action.type !== 'block';
  const budget: SumLimit = { limit, window: parseWindow(check.window), soft };
  return linkCounting(check.key, context, async ({ state, key, counters, counts }) => {
    const { cost } = state.request;
    if (typeof cost !== 'number') return new CelError('the call gives no cost');
    const { timeMs } = state;
    const receipt = receiptOf(state.id, state);
    const usage = await counters.reserveOn(receipt, key, cost, budget, timeMs);
    if (counts && usage.reservation) state.onBlocked(() => counters.settleAll(receipt, 0, timeMs));
    if (usage.allowed) return false;
    return cost > limit || { details: { retryAfterMs: Math.ceil(usage.resetInMs) } };
  });
};

/** Puts this call's cost in place of what an earlier decision reserved. It never rejects. */
export async function settle(
  decisionId: string,
  state: RequestState,
): Promise<NonNullable<Decision['settlement']>> {
  const counters = state.dryRun ? state.port('counters')?.preview() : state.port('counters');
  const { cost } = agentCallOf(state);
  try {
    const found = await counters?.settleAll(receiptOf(decisionId, state), cost, state.timeMs);
    return found ? 'settled' : 'not_found';
  } catch (error) {
    state.port('onError')?.(error);
    return 'failed';
  }
}
