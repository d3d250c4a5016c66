export interface PollTiming {
  readonly pollMs: number;
  /** How many polls in a row could not read the registry. */
  readonly failures: number;
  /** The delay that the registry asked for with `Retry-After`. */
  readonly retryAfterMs?: number | undefined;
  readonly maxStaleMs?: number | undefined;
}

const MAX_BACKOFF_FACTOR = 8;
const MAX_BACKOFF_MS = 60_000;
/** A wrong header must not keep a node from a rollback for hours. */
const MAX_RETRY_AFTER_MS = 300_000;
/** Node fires a longer timer at once. */
const MAX_TIMER_MS = 2 ** 31 - 1;

/** `random`, from 0 up to 1, keeps nodes that started or failed together from polling together. */
export function pollDelay(timing: PollTiming, random: number): number {
  const { pollMs, failures, retryAfterMs = 0, maxStaleMs = Number.POSITIVE_INFINITY } = timing;
  const factor = Math.min(2 ** failures, MAX_BACKOFF_FACTOR);
  const backoff = Math.min(pollMs * factor, MAX_BACKOFF_MS, maxStaleMs / 2);
  const own = backoff > pollMs ? backoff * (1 - random / 2) : pollMs * (1 - random / 5);
  const asked = Math.min(retryAfterMs, MAX_RETRY_AFTER_MS) * (1 + random / 5);
  return Math.min(Math.ceil(Math.max(own, asked)), MAX_TIMER_MS);
}

/** The wait that an error, or any of its causes, asks for. */
export function findRetryAfter(error: unknown): number | undefined {
  if (!(error instanceof Error)) return undefined;
  const asked = 'retryAfterMs' in error ? error.retryAfterMs : undefined;
  return typeof asked === 'number' ? asked : findRetryAfter(error.cause);
}
