import { bulkInsert } from '../store/bulk-insert.ts';
import type { Transaction } from '../store/store.ts';

/** Ids start with their time, and this much of one stands for 256 ms. A row a call costs too much. */
const BUCKET_CHARACTERS = 11;
const PRUNED_AT_ONCE = 50;

interface Expiring {
  readonly expiresAt: number;
}

/** By the id of each call's decision. */
type Bucket<Call> = Map<string, Call>;

export const bucketOf = (id: string): string => id.slice(0, BUCKET_CHARACTERS);

/** The stored buckets of these ids, by name. */
export async function readBuckets<Call>(
  tx: Transaction,
  ids: readonly string[],
): Promise<Map<string, Bucket<Call>>> {
  if (ids.length === 0) return new Map();
  const names = [...new Set(ids.map(bucketOf))];
  const rows = await tx
    .selectFrom('insight_calls')
    .selectAll()
    .where('bucket', 'in', names)
    .execute();
  return new Map(rows.map(({ bucket, calls }) => [bucket, new Map(JSON.parse(calls))]));
}

export function writeBuckets(
  tx: Transaction,
  buckets: Map<string, Bucket<Expiring>>,
): Promise<unknown> {
  const into = 'insight_calls (bucket, first_expiry, last_expiry, calls)';
  const onConflict = `on conflict (bucket) do update
    set first_expiry = excluded.first_expiry, last_expiry = excluded.last_expiry, calls = excluded.calls`;
  const rows = Array.from(buckets, ([name, calls]) => {
    let [first, last] = [Number.MAX_SAFE_INTEGER, 0];
    for (const { expiresAt } of calls.values()) {
      first = Math.min(first, expiresAt);
      last = Math.max(last, expiresAt);
    }
    return [name, first, last, JSON.stringify([...calls])];
  });
  return bulkInsert(tx, { into, onConflict }, rows);
}

/** Forgets some of the calls that had expired by then. True if there may be more. */
export async function forgetCalls(tx: Transaction, timeMs: number): Promise<boolean> {
  const due = tx
    .selectFrom('insight_calls')
    .select(['bucket', 'last_expiry'])
    .where('first_expiry', '<', timeMs);
  const rows = await due.limit(PRUNED_AT_ONCE).execute();
  const namesOf = (isOver: boolean): string[] =>
    rows.filter((row) => row.last_expiry < timeMs === isOver).map(({ bucket }) => bucket);
  if (namesOf(true).length > 0)
    await tx.deleteFrom('insight_calls').where('bucket', 'in', namesOf(true)).execute();
  // A call that waits for a person must not keep its neighbours.
  const buckets = await readBuckets<Expiring>(tx, namesOf(false));
  for (const calls of buckets.values()) {
    for (const [id, { expiresAt }] of calls) if (expiresAt < timeMs) calls.delete(id);
  }
  await writeBuckets(tx, buckets);
  return rows.length === PRUNED_AT_ONCE;
}
