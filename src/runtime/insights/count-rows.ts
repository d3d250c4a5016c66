import { DAY_MS, HOUR_MS } from '../../base/duration.ts';
import { bulkInsert } from '../store/bulk-insert.ts';
import type { Store, Transaction } from '../store/store.ts';
import { applyNews, type CallNews, eraseCallNames } from './calls.ts';
import { ALL_TENANTS } from './names.ts';
import { dayOf, hourOf, KINDS, type Kind, type Sheet, Sheets, Tally } from './tally.ts';

/** The kind of an empty row that keeps names out of an hour once some of it has been erased. */
export const ERASED = 'erased';

/** So that a statement stays well within the number of parameters that it may have. */
const STATEMENT_ROWS = 1000;

export interface Batch {
  readonly instance: string;
  /** Rises with each batch of the instance. */
  readonly number: number;
  readonly sheets: readonly Sheet[];
  readonly news: readonly CallNews[];
}

export interface CountRow {
  readonly spanMs: number;
  readonly startMs: number;
  readonly kind: Kind | typeof ERASED;
  readonly tenantKey: string;
  readonly tally: Tally;
}

/** Rows are read, changed and written, so one node at a time does that. SQLite has one writer. */
export async function lockCounts(tx: Transaction): Promise<void> {
  if (tx.dialect === 'sqlite') return;
  await tx.run('select pg_advisory_xact_lock(hashtextextended(?, 0))', ['insights']);
}

/** It is safe to repeat, whatever became of an earlier attempt. */
export function saveBatch(store: Store, batch: Batch, now: number): Promise<void> {
  return store.transaction(async (tx) => {
    await lockCounts(tx);
    const { numAffectedRows } = await tx.run(
      `insert into insight_writers (instance, batch, written_at) values (?, ?, ?)
       on conflict (instance) do update set batch = excluded.batch, written_at = excluded.written_at
       where insight_writers.batch < excluded.batch`,
      [batch.instance, batch.number, Math.floor(now)],
    );
    if (Number(numAffectedRows) === 0) return;
    const charged = new Sheets();
    await applyNews(tx, batch.news, charged);
    const sheets = [...batch.sheets, ...charged.all];
    const stored = await readAround(tx, sheets);
    await writeRows(tx, rowsWith(sheets, stored));
    if (!sheets.some(({ startMs, tenantKey }) => isErased(stored, startMs, tenantKey))) return;
    // An erasure can come before the news of its call.
    const late = batch.news.filter(({ made, settlement }) => {
      const [, timeMs = 0, , tenantKey = ''] = made ?? settlement ?? [];
      return isErased(stored, hourOf(timeMs), tenantKey);
    });
    await eraseCallNames(
      tx,
      late.map(({ id }) => id),
    );
  });
}

/** The text of each, by id. */
type StoredRows = ReadonlyMap<string, string>;

const idOf = (spanMs: number, startMs: number, kind: string, tenantKey: string): string =>
  `${spanMs} ${startMs} ${kind} ${tenantKey}`;

const isErased = (stored: StoredRows, startMs: number, tenantKey: string): boolean =>
  stored.has(idOf(HOUR_MS, startMs, ERASED, tenantKey));

function rowsWith(sheets: readonly Sheet[], stored: StoredRows): CountRow[] {
  const rows = new Map<string, CountRow>();
  const add = (
    spanMs: number,
    startMs: number,
    kind: Kind,
    tenantKey: string,
    added: Tally,
  ): void => {
    const id = idOf(spanMs, startMs, kind, tenantKey);
    const tally = rows.get(id)?.tally ?? Tally.parse(stored.get(id) ?? '[]');
    rows.set(id, { spanMs, startMs, kind, tenantKey, tally: tally.merge(added) });
  };
  for (const sheet of sheets) {
    const { startMs, tenantKey } = sheet;
    for (const kind of KINDS) {
      if (sheet[kind].cells.size === 0) continue;
      // Names stay in their tenant's rows, where an erasure finds them.
      const hasNames = kind === 'spenders';
      if (hasNames && isErased(stored, startMs, tenantKey)) continue;
      for (const key of hasNames ? [tenantKey] : [tenantKey, ALL_TENANTS]) {
        add(HOUR_MS, startMs, kind, key, sheet[kind]);
        add(DAY_MS, dayOf(startMs), kind, key, sheet[kind]);
      }
    }
  }
  return [...rows.values()];
}

/** The rows that these sheets add to. */
async function readAround(tx: Transaction, sheets: readonly Sheet[]): Promise<StoredRows> {
  const stored = new Map<string, string>();
  for (const hour of new Set(sheets.map(({ startMs }) => startMs))) {
    const ofHour = sheets.filter(({ startMs }) => startMs === hour);
    const kinds = KINDS.filter((kind) => ofHour.some((sheet) => sheet[kind].cells.size > 0));
    const keys = new Set([ALL_TENANTS, ...ofHour.map(({ tenantKey }) => tenantKey)]);
    for (const [spanMs, startMs] of [
      [HOUR_MS, hour],
      [DAY_MS, dayOf(hour)],
    ] as const) {
      const rows = await tx
        .selectFrom('insight_counts')
        .select(['kind', 'tenant_key', 'counts'])
        .where('span_ms', '=', spanMs)
        .where('start_ms', '=', startMs)
        .where('kind', 'in', [...kinds, ERASED])
        .where('tenant_key', 'in', [...keys])
        .execute();
      for (const row of rows)
        stored.set(idOf(spanMs, startMs, row.kind, row.tenant_key), row.counts);
    }
  }
  return stored;
}

export async function writeRows(tx: Transaction, rows: readonly CountRow[]): Promise<void> {
  const into = 'insight_counts (span_ms, start_ms, kind, tenant_key, counts)';
  const onConflict =
    'on conflict (span_ms, start_ms, kind, tenant_key) do update set counts = excluded.counts';
  for (let at = 0; at < rows.length; at += STATEMENT_ROWS) {
    const values = rows
      .slice(at, at + STATEMENT_ROWS)
      .map((row) => [row.spanMs, row.startMs, row.kind, row.tenantKey, row.tally.stringify()]);
    await bulkInsert(tx, { into, onConflict }, values);
  }
}
