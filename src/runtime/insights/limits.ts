import { DAY_MS } from '../../base/duration.ts';

export const INSIGHT_LIMITS = {
  saveMs: 10_000,
  keepHoursMs: 35 * DAY_MS,
  keepDaysMs: 400 * DAY_MS,
  /** What one API key may name on one node in a UTC day. A tenant of an ApiKey always counts. */
  tenants: 2000,
  /** Agents and models together. */
  namesOfTenant: 500,
  names: 10_000,
  nameCharacters: 200,
  /** In each list of those who spent the most. */
  listed: 100,
  /** What waits in memory while the database is away. */
  waitingSheets: 50_000,
  waitingCosts: 100_000,
  /** What one transaction saves. */
  batchSheets: 100,
  batchCosts: 5000,
  /** The calls of a quarter of a second, past which no settlement of an unknown one is taken. */
  bucketCalls: 10_000,
} as const;
