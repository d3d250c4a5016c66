import type { Decision } from '../../model/policy/decision.ts';
import { receiptOf } from '../checks/spend.ts';
import type { RequestState } from '../request-state.ts';
import { agentCallOf } from './agent-call.ts';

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
