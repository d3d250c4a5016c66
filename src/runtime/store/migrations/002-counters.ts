import type { Kysely } from 'kysely';

export interface CounterTables {
  counters: { key_hash: string; value: string; expires_at: number };
}

export async function createCounters({ schema }: Kysely<unknown>): Promise<void> {
  await schema
    .createTable('counters')
    .addColumn('key_hash', 'text', (column) => column.primaryKey())
    .addColumn('value', 'text', (column) => column.notNull())
    .addColumn('expires_at', 'bigint', (column) => column.notNull())
    .execute();
  await schema.createIndex('counters_by_expiry').on('counters').column('expires_at').execute();
}
