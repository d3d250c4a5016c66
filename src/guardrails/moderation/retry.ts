import { retryDelay } from '../../runtime/outbound/retry.ts';
import type { PassingFailure } from '../validators/validators.ts';

const ATTEMPTS = 5;
/** Short, so that a caller who waits still gets the result when a validator is down. */
const FIRST_DELAY_MS = 500;
/** For a 429 that repeats and names no time. Most limits are by the minute, as these waits are in all. */
const FIRST_DELAY_AFTER_429_MS = 5000;
const MAX_DELAY_MS = 300_000;

/** The wait before a validator is asked again. Undefined once its fault is final. */
export function validatorRetryDelay(
  { errorKind, retryAfterMs }: PassingFailure,
  attempt: number,
): number | undefined {
  if (attempt >= ATTEMPTS) return undefined;
  const isBlind = errorKind === 'rate_limited' && retryAfterMs === undefined && attempt > 1;
  const firstMs = isBlind ? FIRST_DELAY_AFTER_429_MS : FIRST_DELAY_MS;
  return Math.min(
    retryDelay(attempt, { firstMs, longestMs: MAX_DELAY_MS }, retryAfterMs),
    MAX_DELAY_MS,
  );
}
