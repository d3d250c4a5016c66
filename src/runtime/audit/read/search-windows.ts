import {
  type Expression,
  type ExpressionBuilder,
  type RawBuilder,
  type SqlBool,
  sql,
} from 'kysely';
import { yieldToRequests } from '../../../base/event-loop.ts';
import { missingIndexes } from '../../store/build-indexes.ts';
import type { Store } from '../../store/store.ts';
import type { Tables } from '../../store/tables.ts';
import { type AuditFilter, synonymsOf, whereFilter } from './filters.ts';
import { keepNamingPolicy } from './policy-filter.ts';

/** A long SQLite query would block the thread that makes decisions. */
const WINDOW_RECORDS = 2000;
/** A reader with more tenants than this is served by another index. */
const MAX_KEY_VALUES = 50;
const POSITION = ['time_ms', 'chain_id', 'sequence'] as const;

/** A partial index is used only by a query that repeats its condition. */
const INDEXED_ROWS = {
  entity_id: 'true',
  tenant: 'tenant is not null',
  outcome: "outcome <> 'allow'",
  policy: `payload like '%"policy":"%'`,
};

export interface Position {
  readonly time_ms: number;
  readonly chain_id: string;
  readonly sequence: number;
}

export type Match = Position & { readonly bytes: number };

export interface SearchWindow {
  /** Newest first. */
  readonly matches: Match[];
  /** Where the window ends. Undefined for the last one. */
  readonly edge: Position | undefined;
  /** The size of the payloads that were searched for a policy. */
  readonly bytesSearched: number;
}

type Window = Omit<SearchWindow, 'bytesSearched'>;
type Condition = (row: ExpressionBuilder<Tables, 'audit_records'>) => Expression<SqlBool>;

export interface SearchOptions {
  readonly resumed?: Position | undefined;
  /** How many matches of the next window are enough. */
  readonly wanted?: (() => number) | undefined;
  /** A test that records must pass besides the filter. */
  readonly also?: Condition;
  readonly windowRecords?: number;
}

/** An indexed column, and the values of it that a search accepts. `policy` is only a set of rows. */
interface Key {
  readonly column: keyof typeof INDEXED_ROWS;
  readonly values: readonly string[];
}

interface Range {
  readonly before: Position;
  readonly fromMs: number;
  readonly records: number;
}

/** Before every record of that millisecond. */
const startOf = (time_ms: number): Position => ({ time_ms, chain_id: '', sequence: 0 });

const row = ({ time_ms, chain_id, sequence }: Position): RawBuilder<unknown> =>
  sql`(${time_ms}, ${chain_id}, ${sequence})`;

/** Walks back through the records that match, in windows of a bounded number of index entries. */
export async function* searchWindows(
  store: Store,
  filter: AuditFilter,
  { resumed, wanted, also, windowRecords = WINDOW_RECORDS }: SearchOptions = {},
): AsyncGenerator<SearchWindow> {
  const { policy, fromMs = Number.MIN_SAFE_INTEGER, toMs = Number.MAX_SAFE_INTEGER } = filter;
  const atAnyTime = whereFilter({ ...filter, fromMs: undefined, toMs: undefined });
  const fields: Condition = (eb) => (also ? eb.and([atAnyTime(eb), also(eb)]) : atAnyTime(eb));
  const keys = await keysOf(store, filter);
  let before: Position | undefined = resumed && resumed.time_ms < toMs ? resumed : startOf(toMs);
  while (before) {
    await yieldToRequests();
    const range: Range = { before, fromMs, records: windowRecords };
    const enough = wanted?.() ?? Number.MAX_SAFE_INTEGER;
    const limit = policy === undefined ? enough : Number.MAX_SAFE_INTEGER;
    const { matches, edge }: Window = await withIndexScans(store, (db) =>
      keys.length === 0
        ? windowByTime(db, range, fields, limit)
        : windowByKey(db, keys, range, fields, limit),
    );
    if (policy === undefined) yield { matches, edge, bytesSearched: 0 };
    else {
      const bytesSearched = matches.reduce((sum, { bytes }) => sum + bytes, 0);
      const named = await keepNamingPolicy(store.db, policy, matches, enough);
      yield { matches: named, edge, bytesSearched };
    }
    before = edge;
  }
}

async function keysOf(
  store: Store,
  { exact, outcome, policy, tenants }: AuditFilter,
): Promise<Key[]> {
  const { entityId, tenant } = Object.fromEntries(exact);
  const all: Key[] = [
    { column: 'entity_id', values: entityId === undefined ? [] : [entityId] },
    { column: 'tenant', values: tenant === undefined ? [...new Set(tenants)] : [tenant] },
    {
      column: 'outcome',
      values: outcome === undefined || outcome === 'allow' ? [] : [outcome, ...synonymsOf(outcome)],
    },
    { column: 'policy', values: policy === undefined ? [] : [policy.name] },
  ];
  const keys = all.filter(({ values }) => values.length > 0 && values.length <= MAX_KEY_VALUES);
  const missing = keys.length > 0 ? await missingIndexes(store) : [];
  return keys.filter(({ column }) => !missing.includes(`audit_records_by_${column}`));
}

/** With stale statistics, PostgreSQL would rather read many records and sort them. */
function withIndexScans<T>(store: Store, read: (db: Store['db']) => Promise<T>): Promise<T> {
  if (store.dialect === 'sqlite') return read(store.db);
  return store.transaction(async (tx) => {
    await sql`select set_config('enable_bitmapscan', 'off', true),
      set_config('enable_seqscan', 'off', true)`.execute(tx);
    return read(tx);
  });
}

const selectMatches = (db: Store['db'], fields: Condition) =>
  db
    .selectFrom('audit_records')
    .select([...POSITION, sql<number>`octet_length(payload)`.as('bytes')])
    .where(fields);

async function windowByTime(
  db: Store['db'],
  { before, fromMs, records }: Range,
  fields: Condition,
  limit: number,
): Promise<Window> {
  const since = (from: Position) =>
    sql<boolean>`(time_ms, chain_id, sequence) < ${row(before)}
      and (time_ms, chain_id, sequence) >= ${row(from)}`;
  const newestFirst = sql`time_ms desc, chain_id desc, sequence desc`;
  const all = db
    .selectFrom('audit_records')
    .select(POSITION)
    .where(since(startOf(fromMs)));
  const edge = await all
    .orderBy(newestFirst)
    .limit(1)
    .offset(records - 1)
    .executeTakeFirst();
  const inWindow = selectMatches(db, fields).where(since(edge ?? startOf(fromMs)));
  return { matches: await inWindow.orderBy(newestFirst).limit(limit).execute(), edge };
}

/** Reads the index whose window reaches furthest back. Its expressions are the index's own. */
async function windowByKey(
  db: Store['db'],
  keys: readonly Key[],
  { before, fromMs, records }: Range,
  fields: Condition,
  limit: number,
): Promise<Window> {
  const newestMs = before.chain_id === '' ? before.time_ms - 1 : before.time_ms;
  const inIndex = ({ column }: Key, value: string, oldestMs: number) =>
    sql<boolean>`${sql.raw(INDEXED_ROWS[column])}
      ${column === 'policy' ? sql`` : sql`and substr(${sql.ref(column)}, 1, 64) = substr(${value}, 1, 64)`}
      and time_ms + 0 >= ${oldestMs} and time_ms + 0 <= ${newestMs}`;
  const forEachValue = ({ values }: Key, query: (value: string) => unknown) =>
    sql.join(
      values.map((value) => sql`select * from ${query(value)} as one`),
      sql` union all `,
    );

  let best = { key: keys[0] as Key, edgeMs: Number.POSITIVE_INFINITY };
  for (const key of keys) {
    const edges = forEachValue(
      key,
      (value) => sql`(select time_ms + 0 as at from audit_records
      where ${inIndex(key, value, fromMs)} order by time_ms + 0 desc limit 1 offset ${records - 1})`,
    );
    const { rows } = await sql<{ at: number }>`${edges}`.execute(db);
    const edgeMs = Math.max(...rows.map(({ at }) => at));
    if (edgeMs < best.edgeMs) best = { key, edgeMs };
    if (rows.length === 0) break;
  }
  const { key, edgeMs } = best;
  const found = forEachValue(key, (value) =>
    selectMatches(db, fields)
      .where(inIndex(key, value, Math.max(edgeMs, fromMs)))
      .where((eb) => (key.column === 'policy' ? eb.and([]) : eb(key.column, '=', value)))
      .where(sql<boolean>`(time_ms + 0, chain_id, sequence) < ${row(before)}`)
      .orderBy(sql`time_ms + 0 desc, chain_id desc, sequence desc`)
      .limit(limit),
  );
  const { rows } = await sql<Match>`${found}
    order by time_ms desc, chain_id desc, sequence desc limit ${limit}`.execute(db);
  return { matches: rows, edge: edgeMs > fromMs ? startOf(edgeMs) : undefined };
}
