import { sql } from 'kysely';
import type { Cell, Cells, CellUpdate } from '../../engine/state/cells.ts';
import { Counters } from '../../engine/state/counters.ts';
import type { Store, Transaction } from './store.ts';

const SWEEP_ROWS = 1000;
/** A node whose clock is behind may still need a cell that has expired by this node's clock. */
const CLOCK_SKEW_MS = 60_000;

const READ_CELL = 'select value, expires_at as "expiresAt" from counters where key_hash = ?';

export function storedCounters(store: Store): Counters {
  return new Counters(storedCells(store));
}

export function storedCells(store: Store): Cells {
  return {
    read: (keyHash, now) => readCell(store, keyHash, now),
    update: (keyHash, now, change) =>
      store.transaction((tx) => updateCell(tx, keyHash, now, change)),
    inTransaction: (work) => store.transaction((tx) => work(cellsWithin(tx))),
  };
}

/**
 * Counters that commit with the caller's own writes. To avoid deadlocks, update several one by one
 * in a fixed order.
 */
export function countersWithin(tx: Transaction): Counters {
  return new Counters(cellsWithin(tx));
}

function cellsWithin(tx: Transaction): Cells {
  return {
    read: (keyHash, now) => readCell(tx, keyHash, now),
    update: (keyHash, now, change) => updateCell(tx, keyHash, now, change),
  };
}

/** Removes expired rows a few at a time, so that no lock is held for long. */
export async function sweepCounters(
  { db }: Store,
  now: number,
  signal?: AbortSignal,
): Promise<void> {
  const cutoff = now - CLOCK_SKEW_MS;
  const expired = db.selectFrom('counters').select('key_hash').where('expires_at', '<=', cutoff);
  while (!signal?.aborted) {
    const { numDeletedRows } = await db
      .deleteFrom('counters')
      .where('key_hash', 'in', expired.limit(SWEEP_ROWS))
      // PostgreSQL checks this again on a row that was renewed in the meantime.
      .where('expires_at', '<=', cutoff)
      .executeTakeFirstOrThrow();
    if (numDeletedRows < SWEEP_ROWS) return;
  }
}

async function readCell(
  db: Pick<Store, 'run'>,
  keyHash: string,
  now: number,
): Promise<Cell | undefined> {
  const { rows } = await db.run<Cell>(READ_CELL, [keyHash]);
  return rows.find((cell) => cell.expiresAt > now);
}

async function updateCell<T>(
  tx: Transaction,
  keyHash: string,
  now: number,
  change: CellUpdate<T>,
): Promise<T> {
  // A row lock would not do, since there may be no row yet.
  if (tx.dialect === 'postgres') {
    await sql`select pg_advisory_xact_lock(hashtextextended(${keyHash}, 0))`.execute(tx);
  }
  const { result, write } = change(await readCell(tx, keyHash, now));
  if (!write) return result;
  await sql`insert into counters (key_hash, value, expires_at)
    values (${keyHash}, ${write.value}, ${write.expiresAt}) on conflict (key_hash)
    do update set value = excluded.value, expires_at = excluded.expires_at`.execute(tx);
  return result;
}
