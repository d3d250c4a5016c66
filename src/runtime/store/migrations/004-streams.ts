import { randomBytes } from 'node:crypto';
import { type Kysely, sql } from 'kysely';

export interface StreamTables {
  /** One row, which is also the lock for extending the feed. */
  stream_feed: { feed_id: string };
  /** How much of each chain is in the feed. */
  stream_chains: { chain_id: string; sequence: number };
  stream_segments: {
    number: number;
    chain_id: string;
    first_sequence: number;
    first_position: number;
    last_position: number;
  };
}

export async function createStreams(db: Kysely<unknown>): Promise<void> {
  await db.schema
    .createTable('stream_feed')
    .addColumn('feed_id', 'text', (column) => column.primaryKey())
    .execute();
  await sql`insert into stream_feed values (${randomBytes(4).toString('hex')})`.execute(db);
  await db.schema
    .createTable('stream_chains')
    .addColumn('chain_id', 'text', (column) => column.primaryKey())
    .addColumn('sequence', 'bigint', (column) => column.notNull())
    .execute();
  await db.schema
    .createTable('stream_segments')
    .addColumn('number', 'bigint', (column) => column.primaryKey())
    .addColumn('chain_id', 'text', (column) => column.notNull())
    .addColumn('first_sequence', 'bigint', (column) => column.notNull())
    .addColumn('first_position', 'bigint', (column) => column.notNull())
    .addColumn('last_position', 'bigint', (column) => column.notNull().unique())
    .execute();
}
