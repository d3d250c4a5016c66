import { millisecondsOf } from '../../base/duration.ts';
import type { CheckLinker } from '../link-context.ts';
import type { Rate } from '../state/counters.ts';
import { linkCounting } from './counting.ts';

export const linkRateLimitCheck: CheckLinker<'rate_limit'> = (check, context) => {
  const { limit, burst = limit } = check;
  const rate: Rate = { limit, burst, windowMs: millisecondsOf(check.window) };
  return linkCounting(check.key, context, async ({ state, key, counters, counts }) => {
    const { allowed, resetInMs } = await counters.takeToken(key, rate, state.timeMs);
    if (!allowed) return limit === 0 || { details: { retryAfterMs: resetInMs } };
    if (counts) state.onBlocked(() => counters.returnToken(key, rate, state.timeMs));
    return false;
  });
};
