import type { Kysely } from 'kysely';
import type { Moderation } from '../../../model/guardrails/moderation.ts';

export interface ModerationTables {
  stored_snapshots: { id: string; content: string; used_at: number };
  snapshot_holds: { holder: string; snapshot_id: string };
  /** `state` is sealed: a run's progress and content, and once it is completed, its result alone. */
  moderations: {
    id: string;
    /** Empty with no tenant. */
    tenant_hash: string;
    status: Moderation['status'];
    changed_at: number;
    state: string;
  };
}

export async function createModeration({ schema }: Kysely<unknown>): Promise<void> {
  await schema
    .createTable('stored_snapshots')
    .addColumn('id', 'text', (column) => column.primaryKey())
    .addColumn('used_at', 'bigint', (column) => column.notNull())
    .addColumn('content', 'text', (column) => column.notNull())
    .execute();
  await schema
    .createTable('snapshot_holds')
    .addColumn('holder', 'text', (column) => column.primaryKey())
    .addColumn('snapshot_id', 'text', (column) => column.notNull())
    .execute();
  await schema
    .createTable('moderations')
    .addColumn('id', 'text', (column) => column.primaryKey())
    .addColumn('tenant_hash', 'text', (column) => column.notNull())
    .addColumn('status', 'text', (column) => column.notNull())
    .addColumn('changed_at', 'bigint', (column) => column.notNull())
    .addColumn('state', 'text', (column) => column.notNull())
    .execute();
  await schema
    .createIndex('moderations_by_status')
    .on('moderations')
    .columns(['status', 'changed_at'])
    .execute();
}
