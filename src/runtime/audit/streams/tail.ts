import { type RawBuilder, sql } from 'kysely';
import type { Store } from '../../store/store.ts';
import type { RecordKey } from '../read/rows.ts';
import { searchWindows } from '../read/search-windows.ts';
import type { StreamCursor } from './cursor.ts';
import { inPages, loadPage } from './records.ts';
import { STREAM_KINDS, type StreamSelection, whereInStream } from './selection.ts';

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
  store: Store,
  selection: StreamSelection,
  { position, tail }: StreamCursor,
  windowRecords: number,
  isWanted: () => boolean,
): Promise<RecordKey[]> {
  const needsPayload = STREAM_KINDS[selection.name].accepts !== undefined;
  const found: RecordKey[] = [];
  const windows = searchWindows(store, selection.filter, {
    windowRecords,
    wanted: needsPayload ? undefined : () => tail - found.length,
    also: (row) => row.and([whereInStream(selection.name)(row), inFeedUpTo(position)]),
  });
  for await (const { matches } of windows) {
    for (const page of inPages(matches)) {
      if (found.length >= tail) break;
      const accepted = needsPayload ? await loadPage(store.db, selection, page) : page;
      for (const { chain_id, sequence, bytes } of accepted)
        found.push({ chain_id, sequence, bytes });
    }
    if (found.length >= tail || !isWanted()) break;
  }
  return found.slice(0, tail).reverse();
}
