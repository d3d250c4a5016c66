import type { Kysely } from 'kysely';

export interface DispatchRow {
  id: string;
  tenant_hash: string;
  /** Null while its message waits. */
  ended_at: number | null;
  /** Sealed, like `report`. It never changes once committed. */
  answer: string;
  report: string | null;
}

export interface DeliveryRow {
  id: string;
  /** `held` waits for an approval. A message that is sent has no row. */
  status: 'held' | 'queued' | 'dead';
  tenant_hash: string;
  provider: string;
  snapshot_id: string;
  failures: number;
  bytes: number;
  /** When it took its status. */
  since: number;
  /** What a dead letter shows. Sealed, like `content`. */
  letter: string | null;
  content: string;
}

export interface DeliveryTables {
  dispatches: DispatchRow;
  deliveries: DeliveryRow;
}

export async function createDeliveries({ schema }: Kysely<unknown>): Promise<void> {
  await schema
    .createTable('dispatches')
    .addColumn('id', 'text', (column) => column.notNull())
    .addColumn('tenant_hash', 'text', (column) => column.notNull())
    .addColumn('ended_at', 'bigint')
    .addColumn('answer', 'text', (column) => column.notNull())
    .addColumn('report', 'text')
    .addPrimaryKeyConstraint('dispatches_key', ['id', 'tenant_hash'])
    .execute();
  await schema.createIndex('dispatches_by_end').on('dispatches').column('ended_at').execute();
  await schema
    .createTable('deliveries')
    .addColumn('id', 'text', (column) => column.primaryKey())
    .addColumn('status', 'text', (column) => column.notNull())
    .addColumn('tenant_hash', 'text', (column) => column.notNull())
    .addColumn('provider', 'text', (column) => column.notNull())
    .addColumn('snapshot_id', 'text', (column) => column.notNull())
    .addColumn('failures', 'integer', (column) => column.notNull())
    .addColumn('bytes', 'bigint', (column) => column.notNull())
    .addColumn('since', 'bigint', (column) => column.notNull())
    .addColumn('letter', 'text')
    .addColumn('content', 'text', (column) => column.notNull())
    .execute();
  const indexes = {
    deliveries_by_provider: ['status', 'provider', 'bytes'],
    deliveries_by_time: ['status', 'since', 'id'],
  };
  for (const [name, columns] of Object.entries(indexes)) {
    await schema.createIndex(name).on('deliveries').columns(columns).execute();
  }
}
