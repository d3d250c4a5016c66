import { sql } from 'kysely';
import type { Store } from '../../store/store.ts';
import { FLEET_LIMITS } from '../limits.ts';
import { type DatabaseCounts, type DecisionCounts, DecisionTally } from './counts.ts';

export interface ReleaseKey {
  readonly channel: string;
  readonly sequence: number;
}

interface InstanceCounts extends ReleaseKey {
  readonly instance: string;
  readonly snapshotId: string;
  readonly tally: DecisionTally;
}

export async function writeCounts(
  { db }: Store,
  { channel, sequence, instance, snapshotId, tally }: InstanceCounts,
  now: number,
): Promise<void> {
  const latest = { counts: JSON.stringify(tally), written_at: now };
  await db
    .insertInto('canary_counts')
    .values({ channel, sequence, instance, snapshot_id: snapshotId, revision: 1, ...latest })
    .onConflict((conflict) =>
      conflict
        .columns(['channel', 'sequence', 'instance'])
        .doUpdateSet({ ...latest, revision: sql`canary_counts.revision + 1` }),
    )
    .execute();
}

/** By instance. */
export async function readRevisions(
  { db }: Store,
  { channel, sequence }: ReleaseKey,
): Promise<Map<string, number>> {
  const rows = await db
    .selectFrom('canary_counts')
    .select(['instance', 'revision'])
    .where('channel', '=', channel)
    .where('sequence', '=', sequence)
    .execute();
  return new Map(rows.map(({ instance, revision }) => [instance, revision]));
}

export async function readCounts(
  { db }: Store,
  { channel, sequence }: ReleaseKey,
  current: ReadonlySet<string>,
): Promise<DatabaseCounts> {
  const rows = await db
    .selectFrom('canary_counts')
    .select(['instance', 'snapshot_id', 'counts'])
    .where('channel', '=', channel)
    .where('sequence', '=', sequence)
    .execute();
  const tallies = new Map<string, DecisionTally>();
  for (const { snapshot_id, counts } of rows) {
    const tally = tallies.get(snapshot_id) ?? new DecisionTally();
    tally.add(JSON.parse(counts) as DecisionCounts);
    tallies.set(snapshot_id, tally);
  }
  return {
    snapshots: Array.from(tallies, ([snapshotId, tally]) => ({ snapshotId, ...tally.toJSON() })),
    instances: rows.map(({ instance }) => ({ instance, current: current.has(instance) })),
  };
}

export async function forgetOldCounts({ db }: Store, now: number): Promise<void> {
  const cutoff = now - FLEET_LIMITS.keepCountsMs;
  await db.deleteFrom('canary_counts').where('written_at', '<', cutoff).execute();
}
