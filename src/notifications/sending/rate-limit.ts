import { parseDuration } from '../../base/duration.ts';
import type { Counters } from '../../engine/state/counters.ts';
import type { RateLimit } from '../../model/schema/providers/provider-fields.ts';

const LONGEST_LINE = 100_000;

/**
 * 0 if a message may go now; otherwise how long it should wait. A second bucket stands for the line
 * of those refused, so that they come back one after another and not all at once.
 */
export async function waitForTurn(
  counters: Counters,
  destination: string,
  { limit, window }: RateLimit,
  now: number,
): Promise<number> {
  const rate = { limit, windowMs: parseDuration(window) ?? 1, burst: limit };
  const turn = await counters.takeToken(['destination', destination], rate, now);
  if (turn.allowed) return 0;
  const line = { ...rate, burst: LONGEST_LINE };
  const { remaining } = await counters.takeToken(['line', destination], line, now);
  const ahead = LONGEST_LINE - remaining - 1;
  return Math.max(1, Math.ceil(turn.resetInMs + (ahead * rate.windowMs) / limit));
}
