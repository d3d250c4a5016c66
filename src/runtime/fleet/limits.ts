import { HOUR_MS } from '../../base/duration.ts';

export const FLEET_LIMITS = {
  heartbeatMs: 5000,
  /** How often a node compares its state with its last heartbeat, in memory. */
  changeCheckMs: 100,
  staleMs: 30_000,
  forgetMs: 24 * HOUR_MS,
  /** The ids in one request to forget nodes. */
  forgottenIds: 1000,
  /** The length of any text that a node reports. */
  textCharacters: 1000,
  concurrency: 32,
  /** For one address, with all its pages. */
  askMs: 10_000,
  /** For all addresses together. */
  surveyMs: 60_000,
  reconcileMs: 120_000,
  answerBytes: 4 * 1024 * 1024,
  pageNodes: 1000,
  pages: 20,
  comparedSnapshots: 20,
  waitPauseMs: 500,
  /** How often a node saves its counts during a canary. */
  saveCountsMs: 1000,
  /** How long a node that is asked for counts waits for the others on its database. */
  collectMs: 6000,
  collectPauseMs: 200,
  countedPolicies: 500,
  keepCountsMs: 30 * 24 * HOUR_MS,
} as const;
