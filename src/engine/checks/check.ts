import type { Awaitable } from '../../base/awaitable.ts';
import type { CelError } from '../../cel/error.ts';
import type { Verdict, Violation } from '../../model/policy/decision.ts';
import type { RequestState } from '../request-state.ts';

/** A violation, with what the check knows about it. */
export interface CheckFinding {
  /** Fields for the violation in the decision. */
  readonly details?: Partial<Omit<Violation, 'policy' | 'action'>>;
  /** Stands in for the policy's action, which then does not run. */
  readonly verdict?: Exclude<Verdict, 'allow'>;
  /** For the action or the entry point, such as spans to mask. No decision shows it. */
  readonly data?: unknown;
  /** It is no violation after all, and only carries `data`. */
  readonly passed?: boolean;
}

/** True is a violation with nothing more to say; an error is a fault. */
export type CheckOutcome = boolean | CheckFinding | CelError;

/**
 * To throw or reject is a fault too. A check may run ahead of its turn, so it must not change the
 * request or the verdict. One that counts or calls out is listed in `check-effects.ts`.
 */
export type LinkedCheck = (state: RequestState) => Awaitable<CheckOutcome>;
