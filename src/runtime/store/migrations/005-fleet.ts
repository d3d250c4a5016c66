import type { Kysely } from 'kysely';

export interface FleetTables {
  /** `status` is JSON. `seen_at` is by the database's clock. */
  fleet_nodes: {
    id: string;
    instance: string;
    status: string;
    seen_at: number;
    /** A digest of its retention rules and compliance mode. Null while it is not in sync. */
    retention: string | null;
    /** JSON: the hashes of the tenants that it holds, or "all". */
    holds: string | null;
    /** A JSON list of the digests of the subscriptions in the snapshot `subscriptions_of`. */
    subscriptions: string | null;
    subscriptions_of: string | null;
  };
  /** At most one row: the latest request that every node pull. */
  fleet_reconcile: { slot: number; request_id: string };
}

export async function createFleet({ schema }: Kysely<unknown>): Promise<void> {
  await schema
    .createTable('fleet_nodes')
    .addColumn('id', 'text', (column) => column.primaryKey())
    .addColumn('instance', 'text', (column) => column.notNull())
    .addColumn('status', 'text', (column) => column.notNull())
    .addColumn('seen_at', 'bigint', (column) => column.notNull())
    .addColumn('retention', 'text')
    .addColumn('holds', 'text')
    .addColumn('subscriptions_of', 'text')
    .addColumn('subscriptions', 'text')
    .execute();
  await schema
    .createTable('fleet_reconcile')
    .addColumn('slot', 'integer', (column) => column.primaryKey())
    .addColumn('request_id', 'text', (column) => column.notNull())
    .execute();
}
