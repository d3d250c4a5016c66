import type { PreparedEngine } from '../../runtime/snapshots/prepare.ts';
import type { Dependencies } from '../dependencies.ts';
import { orderKeyOf } from './incident.ts';
import { KEYLESS, type Place } from './order.ts';
import { type DeliveryRow, openDelivery } from './rows.ts';

/**
 * Gives the messages that the first release queued a place before all others of their key. Otherwise
 * a resolve would overtake a trigger that waited through the upgrade. Each already has a job.
 */
export async function placeOlderMessages({
  store,
  cipher,
  snapshots,
}: Dependencies<'store' | 'cipher' | 'snapshots'>): Promise<void> {
  const engines = new Map<string, Promise<PreparedEngine>>();
  const placeOf = async (row: DeliveryRow): Promise<Place> => {
    const engine = engines.get(row.snapshot_id) ?? snapshots.engineOf(row.snapshot_id);
    engines.set(row.snapshot_id, engine);
    const prepared = await engine;
    const key = orderKeyOf(openDelivery(row, cipher).action, prepared);
    // Below zero, where no other place is, and in the order in which they were queued.
    return key ? { order_key: key, order_place: row.since - Number.MAX_SAFE_INTEGER } : KEYLESS;
  };
  const unplaced = store.db
    .selectFrom('deliveries')
    .where((eb) => eb.and({ status: 'queued', order_place: 0 }))
    .where('order_key', 'is', null);
  const places = new Map<string, Place>();
  for (const { id } of await unplaced.select('id').orderBy('id').execute()) {
    const row = await unplaced.selectAll().where('id', '=', id).executeTakeFirst();
    // If this node cannot open the message or its snapshot, its job will say so.
    const place = row && (await placeOf(row).catch(() => undefined));
    if (place) places.set(id, place);
  }
  if (places.size === 0) return;
  await store.transaction(async (tx) => {
    for (const [id, place] of places)
      await tx.updateTable('deliveries').set(place).where('id', '=', id).execute();
  });
}
