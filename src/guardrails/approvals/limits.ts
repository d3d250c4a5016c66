import { DAY_MS } from '../../base/duration.ts';

export const APPROVAL_LIMITS = {
  commentCharacters: 2000,
  /** How long one is kept after it has ended. */
  keptMs: 30 * DAY_MS,
  longestWaitMs: 60_000,
  /** Long polls that one node holds at once. */
  waiters: 10_000,
  /** A page of the list ends early once its requests take this much. */
  pageBytes: 8 * 1024 * 1024,
} as const;
