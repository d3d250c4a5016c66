import type { Kysely } from 'kysely';

export interface InsightTables {
  /** One kind of count, for one tenant, over an hour or a day. All nodes add to the same row. */
  insight_counts: {
    start_ms: number;
    span_ms: number;
    kind: string;
    tenant_key: string;
    counts: string;
  };
  /** The calls whose cost may still change, by the start of their decision ids. JSON. */
  insight_calls: { bucket: string; calls: string; first_expiry: number; last_expiry: number };
  /** The last batch that each process has added, so that a repeated one counts nothing twice. */
  insight_writers: { instance: string; batch: number; written_at: number };
}

export async function createInsights({ schema }: Kysely<unknown>): Promise<void> {
  await schema
    .createTable('insight_counts')
    .addColumn('start_ms', 'bigint', (column) => column.notNull())
    .addColumn('span_ms', 'bigint', (column) => column.notNull())
    .addColumn('kind', 'text', (column) => column.notNull())
    .addColumn('tenant_key', 'text', (column) => column.notNull())
    .addColumn('counts', 'text', (column) => column.notNull())
    .addPrimaryKeyConstraint('insight_counts_key', ['span_ms', 'start_ms', 'kind', 'tenant_key'])
    .execute();
  await schema
    .createIndex('insight_counts_by_tenant')
    .on('insight_counts')
    .columns(['tenant_key', 'span_ms', 'start_ms'])
    .execute();
  await schema
    .createTable('insight_calls')
    .addColumn('bucket', 'text', (column) => column.primaryKey())
    .addColumn('first_expiry', 'bigint', (column) => column.notNull())
    .addColumn('last_expiry', 'bigint', (column) => column.notNull())
    .addColumn('calls', 'text', (column) => column.notNull())
    .execute();
  await schema
    .createIndex('insight_calls_by_expiry')
    .on('insight_calls')
    .column('first_expiry')
    .execute();
  await schema
    .createTable('insight_writers')
    .addColumn('instance', 'text', (column) => column.primaryKey())
    .addColumn('batch', 'bigint', (column) => column.notNull())
    .addColumn('written_at', 'bigint', (column) => column.notNull())
    .execute();
}
