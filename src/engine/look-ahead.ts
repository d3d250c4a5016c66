import type { Awaitable } from '../base/awaitable.ts';
import { CelError } from '../cel/error.ts';
import { LIMITS } from '../model/limits.ts';
import { isCountingAction } from '../model/policy/check-effects.ts';
import { failsClosed } from '../model/policy/fails-closed.ts';
import { runCheck } from './catch-faults.ts';
import type { CheckOutcome } from './checks/check.ts';
import type { LinkedPolicy } from './linked-policy.ts';
import { blocksOn } from './linked-policy.ts';
import type { RequestState } from './request-state.ts';

/** What an evaluation knows of the policies that it has not reached. */
export interface RemainingSteps {
  readonly steps: readonly LinkedPolicy[];
  /** The first position from this one on whose policy may do anything, or -1. */
  next(from: number): number;
  isSkipped(step: LinkedPolicy): boolean;
}

/**
 * `due`: its check will run. `open`: it depends on an answer that is not there yet, and with
 * `mayBlock` that answer decides whether it fails closed.
 */
type Forecast = 'idle' | 'open' | 'due' | 'violated' | 'mayBlock' | 'blocks';

/**
 * Runs checks before their turn, and keeps their outcomes for it. It never looks past a policy
 * that may change the request, so an early outcome is the same as a timely one.
 */
export class LookAhead {
  readonly #remaining: RemainingSteps;
  readonly #state: RequestState;
  readonly #outcomes = new Map<number, Awaitable<CheckOutcome>>();
  readonly #applies = new Map<number, boolean | CelError>();

  constructor(remaining: RemainingSteps, state: RequestState) {
    this.#remaining = remaining;
    this.#state = state;
  }

  /** Runs a check at most once. */
  outcomeAt(position: number): Awaitable<CheckOutcome> {
    const { check } = this.#remaining.steps[position] as LinkedPolicy;
    const outcome = this.#outcomes.get(position) ?? (!check || runCheck(check, this.#state));
    this.#outcomes.set(position, outcome);
    return outcome;
  }

  /** Starts the outside calls after the current one that will be made whatever it answers. */
  startCalls(current: number): void {
    const remaining = this.#remaining;
    if (this.#holdsBack(remaining.steps[current] as LinkedPolicy, 'due')) return;
    let calls = 1;
    for (let at = remaining.next(current + 1); at >= 0; at = remaining.next(at + 1)) {
      if (calls >= LIMITS.concurrentCalls) return;
      const step = remaining.steps[at] as LinkedPolicy;
      const forecast = this.#forecastAt(at, current);
      if (forecast === 'due' && step.effect === 'calls') {
        void this.outcomeAt(at);
        calls++;
      }
      if (this.#holdsBack(step, forecast)) return;
    }
  }

  /** Whether the policy may keep the ones after it from running, or change what they are asked. */
  #holdsBack(step: LinkedPolicy, forecast: Forecast): boolean {
    if (forecast === 'idle') return false;
    if (forecast === 'blocks' || forecast === 'mayBlock' || step.interferes) return true;
    if (step.effect === 'none' || !failsClosed(step)) return false;
    if (step.validator === undefined) return true;
    // A healthy validator is assumed to answer. Otherwise no two would ever be called at once.
    return this.#state.port('validators')?.isFailing?.(step.validator) === true;
  }

  /** Whether a later policy blocks the request, whatever is counted or answered until then. */
  predictsBlock(current: number): boolean {
    const remaining = this.#remaining;
    for (let at = current; at >= 0; at = remaining.next(at + 1)) {
      const step = remaining.steps[at] as LinkedPolicy;
      const forecast = at === current ? 'due' : this.#forecastAt(at, current);
      const isBlock = !step.shadow && step.violation.action === 'block';
      if (forecast === 'blocks' || (forecast === 'violated' && isBlock)) return true;
      // An outside answer may bring a verdict of its own.
      const refuses = isBlock || isCountingAction({ type: step.violation.action });
      const canOnlyBlock = refuses && step.effect !== 'calls';
      if (forecast !== 'idle' && step.interferes && !canOnlyBlock) return false;
    }
    return false;
  }

  /** Kept, because every look passes the same policies, and each test draws on the budget. */
  #appliesAt(position: number): boolean | CelError {
    const { when, exceptions } = this.#remaining.steps[position] as LinkedPolicy;
    const state = this.#state;
    let applies = this.#applies.get(position);
    if (applies === undefined) {
      applies = when ? when(state.frame) : true;
      if (applies !== false && exceptions?.some(({ holds }) => holds(state))) applies = false;
      this.#applies.set(position, applies);
    }
    return applies;
  }

  #forecastAt(position: number, current: number): Forecast {
    const step = this.#remaining.steps[position] as LinkedPolicy;
    const { chain } = step;
    const isOpen = chain?.trigger !== 'always' && chain?.prerequisites.some((at) => at >= current);
    if (chain && !isOpen && this.#remaining.isSkipped(step)) return 'idle';
    const applies = this.#appliesAt(position);
    if (applies === true && step.effect !== 'none') return isOpen ? 'open' : 'due';
    const forecast = forecastOf(step, applies === true ? this.outcomeAt(position) : applies);
    if (!isOpen || forecast === 'idle') return forecast;
    return forecast === 'blocks' ? 'mayBlock' : 'open';
  }
}

function forecastOf(step: LinkedPolicy, outcome: Awaitable<CheckOutcome>): Forecast {
  if (typeof outcome === 'boolean') return outcome ? 'violated' : 'idle';
  if (outcome instanceof CelError) return blocksOn(outcome, step) ? 'blocks' : 'idle';
  if (outcome instanceof Promise || outcome.verdict) return 'open';
  return outcome.passed ? 'idle' : 'violated';
}
