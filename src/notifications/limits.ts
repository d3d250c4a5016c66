import { DAY_MS } from '../base/duration.ts';

const MEGABYTE = 1024 * 1024;

export const DELIVERY_LIMITS = {
  /** How long a caller waits for the first attempt before the answer is `queued`. */
  answerMs: 3000,
  /** For each provider, over all nodes. */
  queuedMessages: 10_000,
  queuedBytes: 1024 * MEGABYTE,
  /** The same, for the messages that a policy has delayed. */
  delayedMessages: 10_000,
  delayedBytes: 1024 * MEGABYTE,
  /** A message that an open breaker has held for this long becomes a dead letter. */
  waitingMs: DAY_MS,
  /** Counted from the end of the dispatch. */
  idsKeptMs: 7 * DAY_MS,
  deadLettersKeptMs: 30 * DAY_MS,
};

export type DeliveryLimits = Readonly<typeof DELIVERY_LIMITS>;
