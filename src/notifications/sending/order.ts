// Keeps the messages of one key in order. Each takes a place when it is stored, and only the first
// has a job, so those behind a stuck one cost nothing. The commit that ends it starts the next.

import { sql } from 'kysely';
import { BylawError } from '../../base/errors.ts';
import type { Store, Transaction } from '../../runtime/store/store.ts';
import type { DeliveryRow } from './rows.ts';

const COLUMNS = [
  'id',
  'status',
  'provider',
  'tenant_hash',
  'order_key',
  'order_place',
  'no_fallback',
] as const;
/** Starts the key of a message that stands aside, and takes its place only when it is queued. */
const ASIDE = 'aside:';

export type PlacedRow = Pick<DeliveryRow, (typeof COLUMNS)[number]>;
export type Place = Pick<DeliveryRow, 'order_key' | 'order_place'>;

/** The place is not 0, which tells it from a message that the first release stored. */
export const KEYLESS: Place = { order_key: null, order_place: 1 };

export const asideOf = (key: string): string => ASIDE + key;
export const standsAside = ({ order_key }: Place): boolean => order_key?.startsWith(ASIDE) === true;

const rowsOf = (db: Store['db'], key: string) =>
  db.selectFrom('deliveries').select(COLUMNS).where('order_key', '=', key);

const lineOf = (db: Store['db'], key: string) =>
  rowsOf(db, key).where('status', '!=', 'dead').orderBy('order_place');

/** Until the commit. SQLite has only one writer anyway. */
export async function lockKey(tx: Transaction, key: string | null): Promise<void> {
  if (key === null || tx.dialect !== 'postgres') return;
  const name = `order:${key.replace(ASIDE, '')}`;
  await tx.run('select pg_advisory_xact_lock(hashtextextended(?, 0))', [name]);
}

export async function nextPlace(tx: Transaction, key: string | null): Promise<Place> {
  if (key === null) return KEYLESS;
  await lockKey(tx, key);
  const last = await rowsOf(tx, key).orderBy('order_place', 'desc').limit(1).executeTakeFirst();
  return { order_key: key, order_place: Math.max(last?.order_place ?? 0, 0) + 1 };
}

/** Gives a message that stood aside the last place of its key. */
export async function joinLine(tx: Transaction, row: DeliveryRow): Promise<DeliveryRow> {
  if (!row.order_key?.startsWith(ASIDE)) return row;
  const place = await nextPlace(tx, row.order_key.slice(ASIDE.length));
  await tx.updateTable('deliveries').set(place).where('id', '=', row.id).execute();
  return { ...row, ...place };
}

export async function hasLine(db: Store['db'], key: string | null): Promise<boolean> {
  return key !== null && (await lineOf(db, key).limit(1).executeTakeFirst()) !== undefined;
}

export async function isFirst(db: Store['db'], { id, order_key }: PlacedRow): Promise<boolean> {
  return order_key === null || (await lineOf(db, order_key).limit(1).executeTakeFirst())?.id === id;
}

/**
 * The messages of a key that should have a job: the first, and if that may not use the fallback, the
 * first that may. Otherwise a resolution that waits for a dead provider would hold up the next page.
 */
export async function findStartable(tx: Transaction, key: string): Promise<PlacedRow[]> {
  await lockKey(tx, key);
  const line = lineOf(tx, key).limit(1);
  const rows = await line.execute();
  if (rows[0]?.no_fallback) rows.push(...(await line.where('no_fallback', '=', 0).execute()));
  return rows.filter(({ status }) => status === 'queued');
}

/** Call it when a message has been sent. A fallback's send overtakes nothing that may not go there. */
export async function overtakeDeadLetters(
  tx: Transaction,
  sent: Place,
  byFallback: boolean,
): Promise<void> {
  if (sent.order_key === null) return;
  await lockKey(tx, sent.order_key);
  await tx
    .updateTable('deliveries')
    .set({ overtaken: 1 })
    .where((eb) => eb.and({ order_key: sent.order_key, status: 'dead', overtaken: 0 }))
    .where('order_place', '<', sent.order_place)
    .$if(byFallback, (query) => query.where('no_fallback', '=', 0))
    .execute();
}

/** A dead letter keeps its place, so it can go only while nothing after it may have gone. */
export async function assertNotOvertaken(tx: Transaction, dead: PlacedRow): Promise<void> {
  if (dead.order_key === null) return;
  await lockKey(tx, dead.order_key);
  const obstacle = await rowsOf(tx, dead.order_key)
    .where(
      sql<boolean>`((id = ${dead.id} and overtaken = 1)
        or (status = 'queued' and order_place > ${dead.order_place}))`,
    )
    .orderBy('order_place')
    .limit(1)
    .executeTakeFirst();
  if (!obstacle) return;
  const state = obstacle.id === dead.id ? 'has been sent' : 'is being sent';
  throw new BylawError('CONFLICT', `a later message about the same incident ${state}`, {
    help: 'this one would arrive out of order: discard it, or dispatch it anew',
  });
}

/**
 * The queued messages that are first and have no job. During an upgrade, an older node can reject an
 * approval without starting the message behind it.
 */
export function findStranded({ db }: Store): Promise<PlacedRow[]> {
  return db
    .selectFrom('deliveries')
    .select(COLUMNS)
    .where('status', '=', 'queued')
    .where('order_key', 'is not', null)
    .where(
      sql<boolean>`not exists (select 1 from jobs where jobs.id = 'delivery:' || deliveries.id)
        and not exists (select 1 from deliveries earlier where earlier.order_key = deliveries.order_key
          and earlier.order_place < deliveries.order_place and earlier.status != 'dead')`,
    )
    .execute();
}
