import type { Awaitable } from '../base/awaitable.ts';
import { DispatchState } from './dispatch/state.ts';
import type { RequestState } from './request-state.ts';

// As an entry of a WeakMap, each request's state would outlive the collection of young objects.
const STATE = Symbol('state');

const stateOf = (decision: { [STATE]?: RequestState }): RequestState | undefined => decision[STATE];

/** Keeps what a decision counted within reach of `answerOrWithdraw`. */
export function makeRefundable(decision: object, state: RequestState): void {
  Object.defineProperty(decision, STATE, { value: state, configurable: true });
}

/** Gives back what a decision counted. `keepClaims` is for the loser of a race for one id. */
export async function refundDecision(decision: object, { keepClaims = false } = {}): Promise<void> {
  const state = stateOf(decision);
  if (state instanceof DispatchState) state.keepsClaims = keepClaims;
  await state?.compensate();
}

/** A call that gets an error in place of its decision does not go ahead, so it spends nothing. */
export function answerOrRefund<Decided extends object, Answer>(
  deciding: Awaitable<Decided>,
  answer: (decision: Decided) => Awaitable<Answer>,
): Awaitable<Answer> {
  if (!(deciding instanceof Promise)) return answer(deciding);
  return deciding.then(async (decision: Decided) => {
    try {
      return await answer(decision);
    } catch (error) {
      await refundDecision(decision);
      throw error;
    }
  });
}
