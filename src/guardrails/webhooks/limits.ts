import { HOUR_MS } from '../../base/duration.ts';

export const WEBHOOK_LIMITS = {
  attemptMs: 15_000,
  attempts: 40,
  backoff: { firstMs: 2000, longestMs: HOUR_MS },
  /** The most `validator.failed` events for one validator: per node and window, and per queue. */
  repeats: 10,
  repeatWindowMs: 60_000,
} as const;
