import { type Kysely, sql } from 'kysely';

import type { DeliveryRow } from './008-deliveries.ts';

export interface DelayedStatus {
  /** `delayed` waits for the time that a policy has set. */
  status: DeliveryRow['status'] | 'delayed';
}

/** An earlier version leaves these columns at their defaults, and a node that starts places its messages. */
export interface OrderColumns {
  /** A hash. Messages that share it are sent one at a time, by `order_place`. */
  order_key: string | null;
  order_place: number;
  /** 1 for a dead letter once a later message with its key has been sent. */
  overtaken: number;
  /** 1 if its provider has a fallback that it may not use. */
  no_fallback: number;
}

/** Its name also keeps older nodes from the jobs of delayed messages. */
export async function addDeliveryOrder({ schema }: Kysely<unknown>): Promise<void> {
  const table = schema.alterTable('deliveries');
  await table.addColumn('order_key', 'text').execute();
  await table.addColumn('order_place', 'bigint', (one) => one.notNull().defaultTo(0)).execute();
  for (const flag of ['overtaken', 'no_fallback']) {
    await table.addColumn(flag, 'integer', (one) => one.notNull().defaultTo(0)).execute();
  }
  await schema
    .createIndex('deliveries_by_order')
    .on('deliveries')
    .columns(['order_key', 'order_place'])
    .where(sql.ref('order_key'), 'is not', null)
    .execute();
}
