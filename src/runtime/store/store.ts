// The node's database: one interface over SQLite and PostgreSQL, with Kysely to build queries.
// Migrations, durable jobs and counters are here too; each feature keeps the queries of its own
// tables.

import type { Kysely } from 'kysely';
import { withDeadline } from '../../base/deadline.ts';
import {
  type Database,
  type DialectName,
  isUnavailable,
  type RunQuery,
  STORE_LIMITS,
  unavailable,
} from './database.ts';
import { migrate } from './migrate.ts';
import { MIGRATIONS } from './migrations/migrations.ts';
import { createQueryBuilder, createSqlRunner, type RunSql, Transaction } from './query-layer.ts';
import type { Tables } from './tables.ts';

export type { Transaction };

export interface StoreOptions {
  readonly dataFolder: string;
  readonly databaseUrl?: string | undefined;
}

export interface Store {
  readonly dialect: DialectName;
  /** For single statements. It sees only what is committed, so inside a transaction use `tx`. */
  readonly db: Kysely<Tables>;
  /** Like `db`, for raw SQL. */
  readonly run: RunSql;
  /**
   * Resolves once the commit is durable. `work` must await nothing but `tx`, because on SQLite it
   * holds the only write connection. On PostgreSQL it is READ COMMITTED, and a failed statement
   * fails the whole transaction.
   */
  transaction<T>(work: (tx: Transaction) => Promise<T>): Promise<T>;
  close(): Promise<void>;
}

/** Opens and migrates. With PostgreSQL out of reach it still resolves, and each call tries again. */
export async function openStore(options: StoreOptions): Promise<Store> {
  const database = await openDatabase(options);
  const ready = migrateOnce(database);
  try {
    await ready();
  } catch (error) {
    if (!isUnavailable(error) || database.isMisconfigured(error.cause)) {
      await database.close();
      throw error;
    }
  }
  const { dialect } = database;
  const single: RunQuery = (sql, parameters) =>
    ready()?.then(() => database.query(sql, parameters)) ?? database.query(sql, parameters);
  return {
    dialect,
    db: createQueryBuilder(dialect, single),
    run: createSqlRunner(dialect, single),
    async transaction<T>(work: (tx: Transaction) => Promise<T>): Promise<T> {
      await ready();
      const listeners: (() => void)[] = [];
      const result = await database.transaction((query) =>
        work(new Transaction(dialect, query, listeners)),
      );
      for (const listener of listeners) listener();
      return result;
    },
    close: () => database.close(),
  };
}

export async function openDatabase({ dataFolder, databaseUrl }: StoreOptions): Promise<Database> {
  if (databaseUrl === undefined) {
    return (await import('./sqlite/sqlite-database.ts')).openSqlite(dataFolder);
  }
  return new (await import('./postgres/postgres-database.ts')).PostgresDatabase(databaseUrl);
}

function migrateOnce(database: Database): () => Promise<void> | undefined {
  let done = false;
  let attempt: Promise<void> | undefined;
  return () => {
    if (done) return undefined;
    attempt ??= migrate(database, MIGRATIONS)
      .then(() => {
        done = true;
      })
      .finally(() => {
        attempt = undefined;
      });
    return withDeadline(attempt, STORE_LIMITS.statementMs, () =>
      unavailable('its migrations have not finished'),
    );
  };
}
