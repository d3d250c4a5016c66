// Some services say in a successful answer that their limit is used up. A call during that time is
// dropped by Sentry, and counts towards a ban at Discord.

import { isAhead } from '../../base/clock-step.ts';
import { HOUR_MS } from '../../base/duration.ts';
import type { OutboundResponse } from '../../runtime/outbound/http-client.ts';
import { OutboundError } from '../../runtime/outbound/outbound-error.ts';

const MAX_PAUSE_MS = HOUR_MS;
/** A reset of more seconds than this is a date, and one of a thousand times more is in milliseconds. */
const FIRST_DATE_SECONDS = 1e9;

/** The destinations of one provider that have asked this node to wait. */
export class Pauses {
  readonly #byDestination = new Map<string, { at: number; pauseMs: number }>();

  start(destination: string, pauseMs: number | undefined, now: number): void {
    if (!pauseMs || pauseMs < 0) return;
    this.#byDestination.set(destination, {
      at: now,
      pauseMs: Math.min(Math.ceil(pauseMs), MAX_PAUSE_MS),
    });
  }

  throwIfPaused(destination: string, now: number): void {
    const { at = 0, pauseMs = 0 } = this.#byDestination.get(destination) ?? {};
    const retryAfterMs = isAhead(at, now) ? 0 : at + pauseMs - now;
    if (retryAfterMs <= 0) return;
    const message = 'the service has said that its rate limit is used up';
    throw new OutboundError('rate_limited', message, { retryAfterMs });
  }
}

/** Reads `X-RateLimit-Remaining: 0` and its reset, in the spellings that are in use. */
export function untilRateLimitResets(
  headers: OutboundResponse['headers'],
  nowMs: number,
): number | undefined {
  const prefix = ['x-ratelimit', 'x-rate-limit', 'ratelimit', 'x-limit-app'].find(
    (one) => headers[`${one}-remaining`] === '0',
  );
  if (!prefix) return undefined;
  const reset = Number(headers[`${prefix}-reset-after`] ?? headers[`${prefix}-reset`]);
  if (reset < FIRST_DATE_SECONDS) return reset * 1000;
  return (reset < FIRST_DATE_SECONDS * 1000 ? reset * 1000 : reset) - nowMs;
}
