import type { Kysely } from 'kysely';

export interface AlertAudienceTables {
  /** Who has heard of an alert, for each lane of `alert_notices`. `content` is sealed. */
  alert_audiences: { id: string; content: string; written_at: number };
}

export async function createAlertAudiences({ schema }: Kysely<unknown>): Promise<void> {
  await schema
    .createTable('alert_audiences')
    .addColumn('id', 'text', (column) => column.primaryKey())
    .addColumn('content', 'text', (column) => column.notNull())
    .addColumn('written_at', 'bigint', (column) => column.notNull())
    .execute();
  await schema
    .createIndex('alert_audiences_by_time')
    .on('alert_audiences')
    .column('written_at')
    .execute();
}
