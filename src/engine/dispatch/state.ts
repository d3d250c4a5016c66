// What only notifications need from the engine: admitting a request, quotas, silences,
// deduplication and throttling. entry-points/dispatch.ts puts them in order.

import type {
  DedupClaim,
  DispatchAction,
  EventInstruction,
  Ruling,
} from '../../model/notifications/dispatch.ts';
import type { Ports } from '../ports.ts';
import { type EvaluationOptions, RequestState } from '../request-state.ts';
import { type DispatchVariables, dispatchVariablesOf } from './variables.ts';

export class DispatchState extends RequestState<DispatchVariables> {
  readonly received: DispatchAction;
  /** What the terminal action asks for. */
  readonly instructions: Partial<Pick<Ruling, 'provider' | 'group' | 'workflow'>> = {};
  /** The longest delay that a policy has asked for. */
  delay: { readonly policy: string; readonly untilMs: number } | undefined;
  readonly events: EventInstruction[] = [];
  readonly claims: DedupClaim[] = [];
  /** Another request with the same id went ahead, and the claims are its claims too. */
  keepsClaims = false;
  /** Why deduplicate or throttle could not reach its counter. No ruling is given then. */
  outage: unknown;

  constructor(action: DispatchAction, timeMs: number, ports: Ports, call?: EvaluationOptions) {
    const variables = dispatchVariablesOf(action, timeMs);
    super({ id: action.id, timeMs, request: {}, variables, owner: action.payload }, ports, call);
    this.received = action;
  }

  /** `metadata` is another name for `action.metadata`. */
  override change({ action = this.variables.action }: Partial<DispatchVariables>): void {
    super.change({ action, metadata: action.metadata });
  }

  /** As the policies have left it. */
  get action(): DispatchAction {
    const { payload, metadata } = this.variables.action;
    const { provider = this.received.provider } = this.instructions;
    return { ...this.received, provider, payload, metadata };
  }
}

/** For checks and actions that run on the dispatch entry point. */
export function dispatchStateOf(state: RequestState): DispatchState {
  if (state instanceof DispatchState) return state;
  throw new TypeError('this runs only on the dispatch entry point');
}
