import { type Kysely, sql } from 'kysely';
import type { DialectName } from '../database.ts';

export interface CreatedAtColumn {
  /** Null for a run that only an earlier release has written, which is listed by `changed_at`. */
  created_at: number | null;
}

/**
 * The first index has only the records that may name a policy, so an ordinary allowed decision adds
 * nothing to it. The database fills it, so it also has what earlier releases write.
 */
export const SEARCH_INDEXES = {
  audit_records_by_policy: `audit_records ((time_ms + 0)) where payload like '%"policy":"%'`,
  moderations_by_time: 'moderations (status, (coalesce(created_at, changed_at)), id)',
  moderations_by_tenant:
    'moderations (tenant_hash, status, (coalesce(created_at, changed_at)), id)',
} as const;

/** On a PostgreSQL database that is in use, a job builds the indexes, so that writes go on. */
export async function addSearch(
  db: Kysely<unknown>,
  dialect: DialectName,
  isNew: boolean,
): Promise<void> {
  await db.schema.alterTable('moderations').addColumn('created_at', 'bigint').execute();
  if (dialect === 'postgres' && !isNew) return;
  for (const [name, on] of Object.entries(SEARCH_INDEXES)) {
    await sql.raw(`create index if not exists ${name} on ${on}`).execute(db);
  }
}
