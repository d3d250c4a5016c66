import { sql } from 'kysely';
import { LIMITS } from '../../model/limits.ts';
import { type Sweep, sweepTable } from '../../runtime/store/sweep.ts';

export function sweepRuns(sweep: Sweep, now: number): Promise<void> {
  const cutoff = Math.floor(now) - LIMITS.moderationKeptMs;
  return sweepTable(sweep, 'moderations', sql`status = 'completed' and changed_at <= ${cutoff}`);
}
