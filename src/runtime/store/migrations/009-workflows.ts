import type { CreateTableBuilder, Kysely } from 'kysely';

/** What workflow runs and groups have in common. */
export interface LedgerRow {
  id: string;
  tenant_hash: string;
  /** Of the workflow, or of the policy that groups. */
  name: string;
  status: string;
  created_at: number;
  ended_at: number | null;
  /** Sealed: what the API shows. It holds no payload. */
  shown: string;
  /** Sealed: what the work needs. Null once it has ended. */
  state: string | null;
}

export interface WorkflowRow extends LedgerRow {
  /** Sealed: the dispatch that started it. Null once it has ended. */
  origin: string | null;
}

export interface GroupRow extends LedgerRow {
  /** Its key for as long as it takes members, so that only one group of a key can. */
  open_slot: string | null;
  closes_at: number;
  size: number;
  payload_bytes: number;
  attachments: number;
  attachment_bytes: number;
}

export interface WorkflowTables {
  workflow_runs: WorkflowRow;
  message_groups: GroupRow;
  group_members: { group_id: string; place: number; state: string };
}

const COUNTS = ['closes_at', 'size', 'payload_bytes', 'attachments', 'attachment_bytes'];

export async function createWorkflows(db: Kysely<unknown>): Promise<void> {
  await createLedger(db, 'workflow_runs', (table) => table.addColumn('origin', 'text'));
  await createLedger(db, 'message_groups', (table) =>
    COUNTS.reduce(
      (built, name) => built.addColumn(name, 'bigint', (column) => column.notNull()),
      table.addColumn('open_slot', 'text', (column) => column.unique()),
    ),
  );
  await db.schema
    .createTable('group_members')
    .addColumn('group_id', 'text', (column) => column.notNull())
    .addColumn('place', 'bigint', (column) => column.notNull())
    .addColumn('state', 'text', (column) => column.notNull())
    .addPrimaryKeyConstraint('group_members_key', ['group_id', 'place'])
    .execute();
}

type Table = CreateTableBuilder<string, string>;

async function createLedger(
  { schema }: Kysely<unknown>,
  name: string,
  addOwn: (table: Table) => Table,
): Promise<void> {
  let table: Table = schema.createTable(name).addColumn('id', 'text', (id) => id.primaryKey());
  for (const text of ['tenant_hash', 'name', 'status', 'shown']) {
    table = table.addColumn(text, 'text', (column) => column.notNull());
  }
  table = table.addColumn('created_at', 'bigint', (column) => column.notNull());
  await addOwn(table.addColumn('ended_at', 'bigint').addColumn('state', 'text')).execute();
  const indexes = {
    by_time: ['created_at', 'id'],
    by_status: ['status', 'created_at', 'id'],
    by_tenant: ['tenant_hash', 'created_at', 'id'],
    by_end: ['ended_at'],
  };
  for (const [suffix, columns] of Object.entries(indexes)) {
    await schema.createIndex(`${name}_${suffix}`).on(name).columns(columns).execute();
  }
}
