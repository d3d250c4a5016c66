import type { ColumnDefinitionBuilder, CreateTableBuilder, Generated, Kysely } from 'kysely';
import type { DialectName } from '../database.ts';

/** Each column is a hashed field of the record, so that no filter can be misled unnoticed. */
export interface AuditRecordRow {
  chain_id: string;
  sequence: number;
  version: number;
  id: string;
  time_ms: number;
  action: string;
  outcome: string | null;
  entity_type: string;
  entity_id: string;
  tenant: string | null;
  namespace: string | null;
  actor_id: string;
  actor_type: string;
  on_behalf_of: string | null;
  salts: string;
  merkle_root: string;
  prev_hash: string;
  entry_hash: string;
  payload: string;
}

export interface AuditArchiveRow {
  chain_id: string;
  first_sequence: number;
  last_sequence: number;
  /** Erased ones included. */
  records: number;
  erased: number;
  /** JSON: by the hash of each tenant, the time of its oldest record that can still be erased. */
  oldest_by_tenant: string;
  /** The least of those times. Null if nothing can be erased. */
  oldest_ms: number | null;
  file: string;
}

export interface AuditDocumentRow {
  scope: string;
  /** `Kind/name`. */
  document: string;
  digest: string;
  field_digests: string;
  body: string;
}

export interface AuditTables {
  audit_chains: { chain_id: string; sequence: number; entry_hash: string };
  audit_records: AuditRecordRow;
  /** Events that were committed with a change of state, and are in no chain yet. */
  audit_pending: { number: Generated<number>; chain_id: string; time_ms: number; event: string };
  audit_checkpoints: { id: string; time_ms: number; public_key: string; statement: string };
  audit_archives: AuditArchiveRow;
  /** Files that may exist although no archive names them: being written or, with null, due for removal. */
  audit_loose_files: { file: string; writing_since: number | null };
  /** Each document as it was last recorded. */
  audit_documents: AuditDocumentRow;
  /** What has been recorded already, so that a restart or a retry does not repeat it. */
  audit_marks: { name: string; value: string };
}

type Columns = Readonly<Record<string, 'text' | 'text?' | 'bigint' | 'bigint?'>>;

const RECORD_COLUMNS: Record<keyof AuditRecordRow, Columns[string]> = {
  chain_id: 'text',
  sequence: 'bigint',
  version: 'bigint',
  id: 'text',
  time_ms: 'bigint',
  action: 'text',
  outcome: 'text?',
  entity_type: 'text',
  entity_id: 'text',
  tenant: 'text?',
  namespace: 'text?',
  actor_id: 'text',
  actor_type: 'text',
  on_behalf_of: 'text?',
  salts: 'text',
  merkle_root: 'text',
  prev_hash: 'text',
  entry_hash: 'text',
  payload: 'text',
};

const TABLES: readonly (readonly [name: string, key: string[], columns: Columns])[] = [
  ['audit_chains', ['chain_id'], { chain_id: 'text', sequence: 'bigint', entry_hash: 'text' }],
  ['audit_records', ['chain_id', 'sequence'], RECORD_COLUMNS],
  [
    'audit_checkpoints',
    ['id'],
    { id: 'text', time_ms: 'bigint', public_key: 'text', statement: 'text' },
  ],
  [
    'audit_archives',
    ['chain_id', 'last_sequence'],
    {
      chain_id: 'text',
      first_sequence: 'bigint',
      last_sequence: 'bigint',
      records: 'bigint',
      erased: 'bigint',
      oldest_by_tenant: 'text',
      oldest_ms: 'bigint?',
      file: 'text',
    },
  ],
  ['audit_loose_files', ['file'], { file: 'text', writing_since: 'bigint?' }],
  [
    'audit_documents',
    ['scope', 'document'],
    { scope: 'text', document: 'text', digest: 'text', field_digests: 'text', body: 'text' },
  ],
  ['audit_marks', ['name'], { name: 'text', value: 'text' }],
];

const required = (column: ColumnDefinitionBuilder): ColumnDefinitionBuilder => column.notNull();

export async function createAudit(
  { schema }: Kysely<unknown>,
  dialect: DialectName,
): Promise<void> {
  for (const [name, key, columns] of TABLES) {
    let table: CreateTableBuilder<string, string> = schema.createTable(name);
    for (const [column, type] of Object.entries(columns)) {
      const dataType = type.startsWith('text') ? 'text' : 'bigint';
      table = table.addColumn(column, dataType, type.endsWith('?') ? undefined : required);
    }
    await table.addPrimaryKeyConstraint(`${name}_key`, key).execute();
  }
  // Every decision pays for each index, and this one only ever grows at its end.
  await schema
    .createIndex('audit_records_by_time')
    .on('audit_records')
    .columns(['time_ms', 'chain_id', 'sequence'])
    .execute();
  await schema
    .createTable('audit_pending')
    .addColumn('number', dialect === 'sqlite' ? 'integer' : 'bigserial', (column) =>
      column.primaryKey(),
    )
    .addColumn('chain_id', 'text', required)
    .addColumn('time_ms', 'bigint', required)
    .addColumn('event', 'text', required)
    .execute();
}
