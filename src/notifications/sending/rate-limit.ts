import { parseDuration } from '../../base/duration.ts';
import type { Counters } from '../../engine/state/counters.ts';
import type { RateLimit } from '../../model/schema/providers/provider-fields.ts';

const MAX_BACKLOG = 100_000;

/**
 * Returns 0 if a message may go now, and otherwise how long it should wait. A second token bucket
 * counts the backlog, so that delayed messages are retried one after another and not all at once.
 */
export async function rateLimitDelay(
  counters: Counters,
  destination: string,
  { limit, window }: RateLimit,
  now: number,
): Promise<number> {
  const rate = { limit, windowMs: parseDuration(window) ?? 1, burst: limit };
  const token = await counters.takeToken(['destination', destination], rate, now);
  if (token.allowed) return 0;
  const backlog = { ...rate, burst: MAX_BACKLOG };
  const { remaining } = await counters.takeToken(['line', destination], backlog, now);
  const ahead = MAX_BACKLOG - remaining - 1;
  return Math.max(1, Math.ceil(token.resetInMs + (ahead * rate.windowMs) / limit));
}
