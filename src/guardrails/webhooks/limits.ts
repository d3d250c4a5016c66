import { HOUR_MS } from '../../base/duration.ts';

export const WEBHOOK_LIMITS = {
  attemptMs: 15_000,
  attempts: 40,
  backoff: { firstMs: 2000, longestMs: HOUR_MS },
  /** Of `validator.failed` for one validator: from one node in a minute, and waiting for one webhook. */
  repeats: 10,
  repeatWindowMs: 60_000,
} as const;
