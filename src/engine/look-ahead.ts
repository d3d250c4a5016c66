import type { Awaitable } from '../base/awaitable.ts';
import { CelError } from '../cel/error.ts';
import { LIMITS } from '../model/limits.ts';
import { isGate } from '../model/policy/check-effects.ts';
import { attemptCheck } from './catch-faults.ts';
import type { CheckOutcome } from './checks/check.ts';
import type { Chain, Step } from './plan.ts';
import type { RequestState } from './request-state.ts';

/** What an evaluation knows of the policies that it has not reached. */
export interface Route {
  readonly steps: readonly Step[];
  /** The first position from this one on whose policy may do anything, or -1. */
  next(from: number): number;
  isSkipped(chain: Chain): boolean;
}

/**
 * `due`: its check will run. `open`: it depends on an answer that is not there yet, and with
 * `mayBlock` that answer decides whether it fails closed.
 */
type Prospect = 'idle' | 'open' | 'due' | 'violated' | 'mayBlock' | 'blocks';

/**
 * Runs checks before their turn, and keeps their outcomes for it. It never looks past a policy
 * that may change the request, so they are those that the turn would have given.
 */
export class LookAhead {
  readonly #route: Route;
  readonly #state: RequestState;
  readonly #outcomes = new Map<number, Awaitable<CheckOutcome>>();

  constructor(route: Route, state: RequestState) {
    this.#route = route;
    this.#state = state;
  }

  /** Runs a check at most once. */
  outcomeAt(position: number): Awaitable<CheckOutcome> {
    const { check } = this.#route.steps[position] as Step;
    const outcome = this.#outcomes.get(position) ?? (!check || attemptCheck(check, this.#state));
    this.#outcomes.set(position, outcome);
    return outcome;
  }

  /** Starts the outside calls after the current one that will be made whatever it answers. */
  startCalls(current: number): void {
    const route = this.#route;
    if (this.#holdsBack(route.steps[current] as Step, 'due')) return;
    let calls = 1;
    for (let at = route.next(current + 1); at >= 0; at = route.next(at + 1)) {
      if (calls >= LIMITS.concurrentCalls) return;
      const step = route.steps[at] as Step;
      const prospect = this.#prospectAt(at, current);
      if (prospect === 'due' && step.effect === 'calls') {
        void this.outcomeAt(at);
        calls++;
      }
      if (this.#holdsBack(step, prospect)) return;
    }
  }

  /** Whether the policy may keep the ones after it from running, or change what they are asked. */
  #holdsBack(step: Step, prospect: Prospect): boolean {
    if (prospect === 'idle') return false;
    if (prospect === 'blocks' || prospect === 'mayBlock' || step.interferes) return true;
    if (step.effect === 'none' || !failsClosed(step)) return false;
    if (step.validator === undefined) return true;
    // One that is well is taken to answer, or by default no two would be asked together.
    return this.#state.port('validators')?.isFailing?.(step.validator) === true;
  }

  /** Whether a later policy blocks the request, whatever is counted or answered until then. */
  foreseesBlock(current: number): boolean {
    const route = this.#route;
    for (let at = current; at >= 0; at = route.next(at + 1)) {
      const step = route.steps[at] as Step;
      const prospect = at === current ? 'due' : this.#prospectAt(at, current);
      const isBlock = !step.shadow && step.violation.action === 'block';
      if (prospect === 'blocks' || (prospect === 'violated' && isBlock)) return true;
      // An outside answer may bring a verdict of its own.
      const refuses = isBlock || isGate({ type: step.violation.action });
      const canOnlyBlock = refuses && step.effect !== 'calls';
      if (prospect !== 'idle' && step.interferes && !canOnlyBlock) return false;
    }
    return false;
  }

  #prospectAt(position: number, current: number): Prospect {
    const step = this.#route.steps[position] as Step;
    const { chain } = step;
    const isOpen = chain?.trigger !== 'always' && chain?.prerequisites.some((at) => at >= current);
    if (chain && !isOpen && this.#route.isSkipped(chain)) return 'idle';
    const applies = step.when ? step.when(this.#state.frame) : true;
    if (applies === true && step.effect !== 'none') return isOpen ? 'open' : 'due';
    const prospect = prospectOf(step, applies === true ? this.outcomeAt(position) : applies);
    if (!isOpen || prospect === 'idle') return prospect;
    return prospect === 'blocks' ? 'mayBlock' : 'open';
  }
}

function failsClosed({ failureMode, shadow }: Step): boolean {
  return failureMode === 'fail_closed' && !shadow;
}

function prospectOf(step: Step, outcome: Awaitable<CheckOutcome>): Prospect {
  if (typeof outcome === 'boolean') return outcome ? 'violated' : 'idle';
  if (outcome instanceof CelError) return failsClosed(step) ? 'blocks' : 'idle';
  if (outcome instanceof Promise || outcome.verdict) return 'open';
  return outcome.passed ? 'idle' : 'violated';
}
