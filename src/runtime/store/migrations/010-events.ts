import type { Kysely } from 'kysely';

export interface EventRow {
  id: string;
  tenant: string;
  tenant_hash: string;
  namespace: string;
  key: string;
  /** A hash of the tenant, the namespace and the key. */
  address: string;
  state_machine: string;
  /** The address and the machine's name while it is open, so that only one can be. */
  open_slot: string | null;
  /** JSON: the StateMachine that it last moved under, for when a snapshot no longer has it. */
  definition: string;
  state: string;
  /** How many dispatches it stands for. */
  count: number;
  policy: string;
  dispatch_id: string;
  created_at: number;
  updated_at: number;
  ended_at: number | null;
}

/** One for each timing that a schedule has had: a canary may run another than the rest. */
export interface ScheduleRow {
  name: string;
  timing: string;
  next_tick: number;
  last_tick: number | null;
  last_outcome: string | null;
}

export interface EventTables {
  events: EventRow;
  schedules: ScheduleRow;
}

export async function createEvents({ schema }: Kysely<unknown>): Promise<void> {
  await schema
    .createTable('events')
    .addColumn('id', 'text', (column) => column.primaryKey())
    .addColumn('tenant', 'text', (column) => column.notNull())
    .addColumn('tenant_hash', 'text', (column) => column.notNull())
    .addColumn('namespace', 'text', (column) => column.notNull())
    .addColumn('key', 'text', (column) => column.notNull())
    .addColumn('address', 'text', (column) => column.notNull())
    .addColumn('state_machine', 'text', (column) => column.notNull())
    .addColumn('open_slot', 'text', (column) => column.unique())
    .addColumn('definition', 'text', (column) => column.notNull())
    .addColumn('state', 'text', (column) => column.notNull())
    .addColumn('count', 'bigint', (column) => column.notNull())
    .addColumn('policy', 'text', (column) => column.notNull())
    .addColumn('dispatch_id', 'text', (column) => column.notNull())
    .addColumn('created_at', 'bigint', (column) => column.notNull())
    .addColumn('updated_at', 'bigint', (column) => column.notNull())
    .addColumn('ended_at', 'bigint')
    .execute();
  const indexes = {
    events_by_time: ['created_at', 'id'],
    events_by_tenant: ['tenant_hash', 'created_at', 'id'],
    events_by_address: ['address', 'created_at'],
    events_by_end: ['ended_at'],
  };
  for (const [name, columns] of Object.entries(indexes)) {
    await schema.createIndex(name).on('events').columns(columns).execute();
  }
  await schema
    .createTable('schedules')
    .addColumn('name', 'text', (column) => column.notNull())
    .addColumn('timing', 'text', (column) => column.notNull())
    .addColumn('next_tick', 'bigint', (column) => column.notNull())
    .addColumn('last_tick', 'bigint')
    .addColumn('last_outcome', 'text')
    .addPrimaryKeyConstraint('schedules_key', ['name', 'timing'])
    .execute();
}
