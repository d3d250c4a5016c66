import { type Kysely, type RawBuilder, sql } from 'kysely';
import { yieldToRequests } from '../../../base/event-loop.ts';
import type { Tables } from '../../store/tables.ts';
import type { StreamCursor } from './cursor.ts';
import { findKeys, inPages, loadPage, type RecordKey } from './records.ts';
import { STREAM_KINDS, type StreamSelection } from './selection.ts';

// A tail is ordered by time, not by feed position. After a period with no readers, the feed adds
// each chain as one block, so its last records would all come from one node.

interface Position {
  readonly time_ms: number;
  readonly chain_id: string;
  readonly sequence: number;
}

const NEWEST_FIRST = sql`time_ms desc, chain_id desc, sequence desc`;

function comparePosition(relation: '<' | '>=', bound: Position | undefined): RawBuilder<boolean> {
  if (!bound) return sql`1 = 1`;
  const values = sql.join([bound.time_ms, bound.chain_id, bound.sequence]);
  return sql`(time_ms, chain_id, sequence) ${sql.raw(relation)} (${values})`;
}

/**
 * Selects the records that were in the feed at `position`: each chain's fed records, less those
 * added since.
 */
function inFeedUpTo(position: number): RawBuilder<boolean> {
  return sql`sequence <= (
    select fed.sequence - coalesce(later.records, 0) from stream_chains as fed
    left join (
      select chain_id, sum(last_position -
        case when first_position > ${position} then first_position - 1 else ${position} end
      ) as records
      from stream_segments where last_position > ${position} group by chain_id
    ) as later on later.chain_id = fed.chain_id
    where fed.chain_id = audit_records.chain_id)`;
}

/** The records of a cursor's tail, oldest first. The same cursor always gives the same records. */
export async function findTail(
  db: Kysely<Tables>,
  selection: StreamSelection,
  { position, tail }: StreamCursor,
  slice: number,
  isWanted: () => boolean,
): Promise<RecordKey[]> {
  const needsPayload = STREAM_KINDS[selection.name].accepts !== undefined;
  const found: RecordKey[] = [];
  let start: Position | undefined;
  do {
    await yieldToRequests();
    const end = await endOfSlice(db, start, slice);
    const keys = await findKeys(db, selection)
      .where(comparePosition('<', start))
      .where(comparePosition('>=', end))
      .where(inFeedUpTo(position))
      .orderBy(NEWEST_FIRST)
      .limit(needsPayload ? slice : tail - found.length)
      .execute();
    for (const page of inPages(keys)) {
      if (found.length >= tail) break;
      const accepted = needsPayload ? await loadPage(db, selection, page) : page;
      for (const { chain_id, sequence, bytes } of accepted)
        found.push({ chain_id, sequence, bytes });
    }
    start = end;
  } while (start && found.length < tail && isWanted());
  return found.slice(0, tail).reverse();
}

function endOfSlice(
  db: Kysely<Tables>,
  start: Position | undefined,
  slice: number,
): Promise<Position | undefined> {
  return db
    .selectFrom('audit_records')
    .select(['time_ms', 'chain_id', 'sequence'])
    .where(comparePosition('<', start))
    .orderBy(NEWEST_FIRST)
    .limit(1)
    .offset(slice - 1)
    .executeTakeFirst();
}
