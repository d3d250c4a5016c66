import type { Kysely } from 'kysely';

export interface CanaryTables {
  /** What one process has decided under a release that has a canary. */
  canary_counts: {
    channel: string;
    sequence: number;
    instance: string;
    snapshot_id: string;
    /** JSON. Totals, so a write that is repeated counts nothing twice. */
    counts: string;
    /** Rises with each write, whether or not the counts have changed. */
    revision: number;
    written_at: number;
  };
}

export async function createCanaryCounts({ schema }: Kysely<unknown>): Promise<void> {
  await schema
    .createTable('canary_counts')
    .addColumn('channel', 'text', (column) => column.notNull())
    .addColumn('sequence', 'bigint', (column) => column.notNull())
    .addColumn('instance', 'text', (column) => column.notNull())
    .addColumn('snapshot_id', 'text', (column) => column.notNull())
    .addColumn('counts', 'text', (column) => column.notNull())
    .addColumn('revision', 'bigint', (column) => column.notNull())
    .addColumn('written_at', 'bigint', (column) => column.notNull())
    .addPrimaryKeyConstraint('canary_counts_key', ['channel', 'sequence', 'instance'])
    .execute();
}
