import { invalidField } from '../../../base/errors.ts';
import type { AuditRecord } from '../../../evidence/record.ts';
import type { Store } from '../../store/store.ts';
import { firstBatch } from '../limits.ts';
import type { AuditFilter } from './filters.ts';
import { rowToRecord } from './rows.ts';
import { type Match, type Position, searchWindows } from './search-windows.ts';

const MAX_WINDOWS = 500;
const MAX_BYTES_SEARCHED = 128 * 1024 * 1024;

export interface SearchPage {
  readonly items: AuditRecord[];
  readonly next: string | null;
}

/**
 * Newest first. A page is short if its records are large, or if a million records, or 128 MB of
 * payloads, were searched without filling it. Its `next` then says that there is more to search.
 */
export async function searchTrail(
  store: Store,
  filter: AuditFilter,
  limit: number,
  cursor: string | undefined,
): Promise<SearchPage> {
  const resumed = cursor === undefined ? undefined : readCursor(cursor);
  const found: Match[] = [];
  const wanted = (): number => limit + 1 - found.length;
  let before: Position | undefined;
  let [windows, bytes] = [0, 0];
  for await (const window of searchWindows(store, filter, { resumed, wanted })) {
    found.push(...window.matches);
    before = window.edge;
    bytes += window.bytesSearched;
    if (wanted() === 0 || ++windows === MAX_WINDOWS || bytes >= MAX_BYTES_SEARCHED) break;
  }
  const page = firstBatch(found.slice(0, limit));
  const next = page.length < found.length ? page.at(-1) : before;
  return { items: await loadRecords(store.db, page), next: next ? writeCursor(next) : null };
}

/** Returns the records in the order of `page`, without those that have left the database. */
export async function loadRecords(
  db: Store['db'],
  page: readonly Pick<Position, 'chain_id' | 'sequence'>[],
): Promise<AuditRecord[]> {
  const records = new Map<string, AuditRecord>();
  for (const chainId of new Set(page.map(({ chain_id }) => chain_id))) {
    const sequences = page
      .filter(({ chain_id }) => chain_id === chainId)
      .map(({ sequence }) => sequence);
    const rows = await db
      .selectFrom('audit_records')
      .selectAll()
      .where('chain_id', '=', chainId)
      .where('sequence', 'in', sequences)
      .execute();
    for (const row of rows) records.set(`${row.sequence} ${chainId}`, rowToRecord(row));
  }
  return page.flatMap(({ chain_id, sequence }) => records.get(`${sequence} ${chain_id}`) ?? []);
}

function writeCursor({ time_ms, sequence, chain_id }: Position): string {
  return Buffer.from(`${time_ms} ${sequence} ${chain_id}`).toString('base64url');
}

function readCursor(cursor: string): Position {
  const [, time, sequence, chain_id] =
    /^(-?\d{1,15}) (\d{1,15}) (.*)$/.exec(Buffer.from(cursor, 'base64url').toString()) ?? [];
  if (chain_id !== undefined)
    return { time_ms: Number(time), sequence: Number(sequence), chain_id };
  const cause = 'cursor is not the "next" of an earlier page';
  throw invalidField('cursor', cause);
}
