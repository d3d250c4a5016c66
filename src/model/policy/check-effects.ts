import type { Check } from '../schema/checks.ts';
import type { CompiledPolicy } from '../snapshot/snapshot.ts';

/** What a check does besides reading the request: it changes counters, or asks a service. */
export type CheckEffect = 'none' | 'counts' | 'calls';

/** Replay and look-ahead pass over checks with no effect, so each new one must say what it has. */
const EFFECTS: Readonly<Record<Check['type'], CheckEffect>> = {
  expression: 'none',
  tools: 'none',
  pii: 'none',
  injection: 'none',
  rate_limit: 'counts',
  spend: 'counts',
  validator: 'calls',
  oauth: 'calls',
};

/** These are checks as much as actions: only a repeat, or what is over the limit, violates. */
export function isCountingAction({ type }: { readonly type: string }): boolean {
  return type === 'deduplicate' || type === 'throttle';
}

export function effectOfCheck(check: Pick<Check, 'type'> | undefined): CheckEffect {
  return check ? EFFECTS[check.type] : 'none';
}

export function effectOf({ check, action }: CompiledPolicy): CheckEffect {
  return isCountingAction(action) ? 'counts' : effectOfCheck(check);
}

/** A cache acts on a miss too, and only a hit may keep later policies from running. */
export function shortCircuits({ shortCircuit, action }: CompiledPolicy): boolean {
  return shortCircuit && action.type !== 'cache';
}
