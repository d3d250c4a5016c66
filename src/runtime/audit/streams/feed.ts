import type { Kysely } from 'kysely';
import type { Store } from '../../store/store.ts';
import type { Tables } from '../../store/tables.ts';
import { cannotResume, type StreamCursor } from './cursor.ts';

// The feed puts the records of all chains in one order, and gives each a position. Writers do not
// maintain it: nodes that have readers extend it from the chain heads, under a lock. A head commits
// with its records, so no record can appear later at a position that was already sent.

export interface FeedHead {
  readonly feedId: string;
  readonly position: number;
}

/** Consecutive records of one chain, at consecutive positions. */
export type Segment = Tables['stream_segments'];

interface GrownChain {
  readonly chain_id: string;
  readonly sequence: number;
  readonly fed: number | null;
}

const SEGMENTS_PER_READ = 100;

/** Adds every committed record to the feed. If there is none to add, it only reads. */
export async function extendFeed(store: Store, keptSegments: number): Promise<FeedHead> {
  if ((await grownChains(store.db)).length > 0) {
    await store.transaction(async (tx) => {
      // An update that changes nothing takes a lock in both SQLite and PostgreSQL.
      await tx
        .updateTable('stream_feed')
        .set((row) => ({ feed_id: row.ref('feed_id') }))
        .execute();
      for (const grown of await grownChains(tx)) await append(tx, grown, keptSegments);
    });
  }
  const feed = await store.db.selectFrom('stream_feed').select('feed_id').executeTakeFirstOrThrow();
  return { feedId: feed.feed_id, position: (await lastSegment(store.db))?.last_position ?? 0 };
}

function grownChains(db: Kysely<Tables>): Promise<GrownChain[]> {
  return db
    .selectFrom('audit_chains as head')
    .leftJoin('stream_chains as fed', 'fed.chain_id', 'head.chain_id')
    .select(['head.chain_id', 'head.sequence', 'fed.sequence as fed'])
    .where((row) => row('head.sequence', '>', row.fn.coalesce('fed.sequence', row.lit(0))))
    .orderBy('head.chain_id')
    .execute();
}

function lastSegment(db: Kysely<Tables>): Promise<Segment | undefined> {
  return db
    .selectFrom('stream_segments')
    .selectAll()
    .orderBy('last_position', 'desc')
    .limit(1)
    .executeTakeFirst();
}

async function append(tx: Kysely<Tables>, grown: GrownChain, keptSegments: number): Promise<void> {
  const { chain_id, sequence } = grown;
  const fed = grown.fed ?? 0;
  const last = await lastSegment(tx);
  const end = last?.last_position ?? 0;
  const last_position = end + sequence - fed;
  if (last?.chain_id === chain_id) {
    await tx
      .updateTable('stream_segments')
      .set({ last_position })
      .where('number', '=', last.number)
      .execute();
  } else {
    const number = (last?.number ?? 0) + 1;
    await tx
      .insertInto('stream_segments')
      .values({ number, chain_id, first_sequence: fed + 1, first_position: end + 1, last_position })
      .execute();
    await tx
      .deleteFrom('stream_segments')
      .where('number', '<=', number - keptSegments)
      .execute();
  }
  await tx
    .insertInto('stream_chains')
    .values({ chain_id, sequence })
    .onConflict((conflict) => conflict.column('chain_id').doUpdateSet({ sequence }))
    .execute();
}

/** The next stretch of the feed, cut to the positions above `after` and up to `upTo`. */
export async function segmentsBetween(
  db: Kysely<Tables>,
  after: number,
  upTo: number,
): Promise<Segment[]> {
  const segments = await db
    .selectFrom('stream_segments')
    .selectAll()
    .where('last_position', '>', after)
    .orderBy('last_position')
    .limit(Math.min(SEGMENTS_PER_READ, upTo - after))
    .execute();
  if (!segments[0] || segments[0].first_position > after + 1) {
    throw cannotResume('its last event is too old');
  }
  return segments
    .filter((segment) => segment.first_position <= upTo)
    .map((segment) => {
      const skipped = Math.max(0, after + 1 - segment.first_position);
      return {
        ...segment,
        first_sequence: segment.first_sequence + skipped,
        first_position: segment.first_position + skipped,
        last_position: Math.min(segment.last_position, upTo),
      };
    });
}

/** Throws unless the feed still holds all that follows the cursor. */
export async function assertResumable(
  db: Kysely<Tables>,
  { feedId, position }: StreamCursor,
  head: FeedHead,
): Promise<void> {
  if (feedId !== head.feedId) throw cannotResume('its last event is from another database');
  if (position > head.position) throw cannotResume('its last event is not in this database');
  if (position < head.position) await segmentsBetween(db, position, position + 1);
}
