import type { Kysely } from 'kysely';

export interface JobRow {
  id: string;
  type: string;
  queue: string;
  payload: string;
  /** When it may next be claimed. For a running job, that is when its lease ends. */
  run_at: number;
  attempts: number;
  /** A token that is new with each claim; null while the job waits. */
  lease: string | null;
  last_error: string | null;
}

export interface JobTables {
  jobs: JobRow;
}

export async function createJobs({ schema }: Kysely<unknown>): Promise<void> {
  await schema
    .createTable('jobs')
    .addColumn('id', 'text', (column) => column.primaryKey())
    .addColumn('type', 'text', (column) => column.notNull())
    .addColumn('queue', 'text', (column) => column.notNull())
    .addColumn('payload', 'text', (column) => column.notNull())
    .addColumn('run_at', 'bigint', (column) => column.notNull())
    .addColumn('attempts', 'integer', (column) => column.notNull())
    .addColumn('lease', 'text')
    .addColumn('last_error', 'text')
    .execute();
  await schema.createIndex('jobs_by_queue').on('jobs').columns(['queue', 'run_at']).execute();
}
