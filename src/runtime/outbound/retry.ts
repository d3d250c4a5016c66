import { DAY_MS } from '../../base/duration.ts';

export interface RetryBackoff {
  readonly firstMs: number;
  readonly longestMs: number;
}

type Headers = Readonly<Record<string, string | string[] | undefined>>;

/** The longest delay that a server can ask for. */
const MAX_RETRY_AFTER_MS = DAY_MS;

/**
 * The wait after failed attempt number `attempt`, counted from 1. It doubles each time and its
 * upper half is random, so that nodes do not retry in step. It is never less than the server asked.
 */
export function retryDelay(
  attempt: number,
  { firstMs, longestMs }: RetryBackoff,
  retryAfterMs = 0,
  random: () => number = Math.random,
): number {
  const ceiling = Math.min(longestMs, firstMs * 2 ** (attempt - 1));
  return Math.ceil(Math.max(ceiling / 2, retryAfterMs) + (random() * ceiling) / 2);
}

/** From `retry-after-ms`, else `Retry-After` in seconds or as a date. */
export function parseRetryAfter(headers: Headers, nowMs: number): number | undefined {
  const numberIn = (text: string): number => (/^\d+(\.\d+)?$/.test(text) ? Number(text) : NaN);
  const [exact = ''] = [headers['retry-after-ms']].flat();
  const [text = ''] = [headers['retry-after']].flat();
  const dateMs = text.endsWith('GMT') ? Date.parse(text) : NaN;
  const delay = [numberIn(exact), numberIn(text) * 1000, dateMs - nowMs].find(
    (value) => !Number.isNaN(value),
  );
  if (delay === undefined) return undefined;
  return Math.min(Math.max(Math.ceil(delay), 0), MAX_RETRY_AFTER_MS);
}
