import type { Kysely } from 'kysely';

/** One live fingerprint. */
export interface AlertRow {
  id: string;
  fingerprint: string;
  tenant_hash: string;
  /** Sealed. */
  content: string;
  created_at: number;
  /** When time alone next changes it. */
  due_at: number;
}

/** A message that has not been dispatched yet, or that is still queued. */
export interface AlertNoticeRow {
  /** The id of its dispatch. */
  id: string;
  /** The provider and the fingerprint. Within a lane, messages go in the order of `place`. */
  lane: string;
  place: number;
  /** Sealed. */
  content: string;
}

export interface AlertTables {
  alerts: AlertRow;
  alert_notices: AlertNoticeRow;
  /** Hashes of the tenants and ids of alerts that have been counted. */
  alert_ids: { id: string; created_at: number };
  /** One row. Whoever changes alerts locks it, and numbers its notices from it. */
  alert_turns: { id: number; turn: number };
}

export async function createAlerts({ schema }: Kysely<unknown>): Promise<void> {
  await schema
    .createTable('alerts')
    .addColumn('fingerprint', 'text', (column) => column.primaryKey())
    .addColumn('id', 'text', (column) => column.notNull())
    .addColumn('tenant_hash', 'text', (column) => column.notNull())
    .addColumn('content', 'text', (column) => column.notNull())
    .addColumn('created_at', 'bigint', (column) => column.notNull())
    .addColumn('due_at', 'bigint', (column) => column.notNull())
    .execute();
  await schema
    .createTable('alert_notices')
    .addColumn('id', 'text', (column) => column.primaryKey())
    .addColumn('lane', 'text', (column) => column.notNull())
    .addColumn('place', 'bigint', (column) => column.notNull())
    .addColumn('content', 'text', (column) => column.notNull())
    .execute();
  await schema
    .createTable('alert_ids')
    .addColumn('id', 'text', (column) => column.primaryKey())
    .addColumn('created_at', 'bigint', (column) => column.notNull())
    .execute();
  await schema
    .createTable('alert_turns')
    .addColumn('id', 'integer', (column) => column.primaryKey())
    .addColumn('turn', 'bigint', (column) => column.notNull())
    .execute();
  const indexes: [table: string, name: string, columns: string[]][] = [
    ['alerts', 'by_tenant', ['tenant_hash']],
    ['alerts', 'by_due_time', ['due_at']],
    ['alert_notices', 'by_lane', ['lane', 'place']],
    ['alert_ids', 'by_time', ['created_at']],
  ];
  for (const [table, name, columns] of indexes) {
    await schema.createIndex(`${table}_${name}`).on(table).columns(columns).execute();
  }
}
