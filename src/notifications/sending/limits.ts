import { DAY_MS } from '../../base/duration.ts';

const MEGABYTE = 1024 * 1024;

export const DELIVERY_LIMITS = {
  /** How long a caller waits for the first try before it is told `queued`. */
  answerMs: 3000,
  /** For each provider, over all nodes. */
  queuedMessages: 10_000,
  queuedBytes: 1024 * MEGABYTE,
  /** A message that an open breaker still holds back by then is a dead letter. */
  waitingMs: DAY_MS,
  /** From the end of a dispatch. */
  idsKeptMs: 7 * DAY_MS,
  deadLettersKeptMs: 30 * DAY_MS,
};

export type DeliveryLimits = Readonly<typeof DELIVERY_LIMITS>;
