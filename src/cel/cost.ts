import { LIMITS } from '../model/limits.ts';
import { CelError } from './error.ts';
import type { Frame } from './frame.ts';
import { Bytes, isMap, mapGet, mapKeys, Optional, Url } from './values.ts';

export const COST_EXCEEDED: CelError = new CelError(
  `cost limit exceeded: an expression may do ${LIMITS.expressionCost} units of work, and those of one request about ${LIMITS.requestCost}`,
);

/** Listing and finding a key takes about as long as this many simple steps. */
export const KEY_COST = 8;

/** Charges the budget for work before it is done. False means that the budget has run out. */
export function spend(frame: Frame, units: number): boolean {
  frame.budget -= units;
  return frame.budget >= 0;
}

/** What one pass over the text or bytes costs; nothing for other values. */
export function scanCost(value: unknown): number {
  if (typeof value === 'string') return value.length >>> 2;
  return value instanceof Bytes ? value.value.length >>> 2 : 0;
}

/** Charges for a visit to every part of a value, and stops as soon as the budget has run out. */
export function spendDeep(frame: Frame, value: unknown): boolean {
  if (!spend(frame, 1 + scanCost(value))) return false;
  if (typeof value !== 'object') return true;
  if (Array.isArray(value)) return value.every((item) => spendDeep(frame, item));
  if (value instanceof Optional || value instanceof Url) return spendDeep(frame, value.value);
  if (!isMap(value)) return true;
  return mapKeys(value).every(
    (key) => spend(frame, KEY_COST + scanCost(key)) && spendDeep(frame, mapGet(value, key)),
  );
}
