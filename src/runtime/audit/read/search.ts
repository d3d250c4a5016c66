import { type Expression, type SqlBool, sql } from 'kysely';
import { invalidField } from '../../../base/errors.ts';
import { yieldToRequests } from '../../../base/event-loop.ts';
import type { AuditRecord } from '../../../evidence/record.ts';
import type { Store } from '../../store/store.ts';
import { firstBatch } from '../limits.ts';
import { type AuditFilter, whereFilter } from './filters.ts';
import { rowToRecord } from './rows.ts';

// Only time has an index. The other filters scan it in windows, because a long SQLite query would
// block the thread that makes decisions.
const WINDOW_RECORDS = 2000;
const MAX_WINDOWS = 500;

interface Position {
  readonly time_ms: number;
  readonly chain_id: string;
  readonly sequence: number;
}

export interface SearchPage {
  readonly items: AuditRecord[];
  readonly next: string | null;
}

const POSITION = ['time_ms', 'chain_id', 'sequence'] as const;

const comparePosition = (
  operator: '<' | '>=',
  { time_ms, chain_id, sequence }: Position,
): Expression<SqlBool> =>
  sql`(time_ms, chain_id, sequence) ${sql.raw(operator)} (${time_ms}, ${chain_id}, ${sequence})`;

/** Before every record of that millisecond. */
const startOf = (time_ms: number): Position => ({ time_ms, chain_id: '', sequence: 0 });

function between({ db }: Store, before: Position, from: Position) {
  return db
    .selectFrom('audit_records')
    .where(comparePosition('<', before))
    .where(comparePosition('>=', from))
    .orderBy('time_ms', 'desc')
    .orderBy('chain_id', 'desc')
    .orderBy('sequence', 'desc');
}

/**
 * Newest first. A page is short if its records are large, or if a million records were scanned
 * without filling it.
 */
export async function searchTrail(
  store: Store,
  filter: AuditFilter,
  limit: number,
  cursor: string | undefined,
): Promise<SearchPage> {
  const oldest = startOf(filter.fromMs ?? Number.MIN_SAFE_INTEGER);
  const newest = startOf(filter.toMs ?? Number.MAX_SAFE_INTEGER);
  const resumed = cursor === undefined ? newest : readCursor(cursor);
  const matches = whereFilter({ ...filter, fromMs: undefined, toMs: undefined });
  const found: (Position & { bytes: number })[] = [];
  let before: Position | undefined = resumed.time_ms < newest.time_ms ? resumed : newest;
  for (let windows = 0; before && found.length <= limit && windows < MAX_WINDOWS; windows++) {
    await yieldToRequests();
    const edge: Position | undefined = await between(store, before, oldest)
      .select(POSITION)
      .limit(1)
      .offset(WINDOW_RECORDS - 1)
      .executeTakeFirst();
    const rows = await between(store, before, edge ?? oldest)
      .select([...POSITION, sql<number>`octet_length(payload)`.as('bytes')])
      .where(matches)
      .limit(limit + 1 - found.length)
      .execute();
    found.push(...rows);
    before = edge;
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
    /^(-?\d{1,15}) (\d{1,15}) (.+)$/.exec(Buffer.from(cursor, 'base64url').toString()) ?? [];
  if (chain_id) return { time_ms: Number(time), sequence: Number(sequence), chain_id };
  const cause = 'cursor is not the "next" of an earlier page';
  throw invalidField('cursor', cause);
}
