import {
  type CompiledQuery,
  type DatabaseConnection,
  type Dialect,
  type Driver,
  Kysely,
  PostgresAdapter,
  PostgresIntrospector,
  PostgresQueryCompiler,
  type QueryResult,
  SqliteAdapter,
  SqliteIntrospector,
  SqliteQueryCompiler,
} from 'kysely';
import type { DialectName, RunQuery } from './database.ts';
import { escapeText, unescapeRow } from './stored-text.ts';
import type { Tables } from './tables.ts';

const KYSELY_DIALECTS = {
  sqlite: {
    createAdapter: () => new SqliteAdapter(),
    createQueryCompiler: () => new SqliteQueryCompiler(),
    createIntrospector: (db) => new SqliteIntrospector(db),
  },
  postgres: {
    createAdapter: () => new PostgresAdapter(),
    createQueryCompiler: () => new PostgresQueryCompiler(),
    createIntrospector: (db) => new PostgresIntrospector(db),
  },
} satisfies Record<DialectName, Omit<Dialect, 'createDriver'>>;

const noop = async (): Promise<void> => {};
const useStoreTransaction = (): Promise<void> =>
  Promise.reject(new Error('start transactions with store.transaction()'));

async function runEscaped<Row>(
  query: RunQuery,
  sql: string,
  parameters: readonly unknown[],
): Promise<QueryResult<Row>> {
  const result = await query(sql, parameters.map(escapeText));
  for (const row of result.rows) unescapeRow(row);
  return result as QueryResult<Row>;
}

/** Runs raw SQL, for hot paths. Each `?` takes a parameter, in either dialect. */
export type RunSql = <Row>(
  sql: string,
  parameters: readonly unknown[],
) => Promise<QueryResult<Row>>;

export function createSqlRunner(dialect: DialectName, query: RunQuery): RunSql {
  return (sql, parameters) => {
    let number = 0;
    const text = dialect === 'sqlite' ? sql : sql.replaceAll('?', () => `$${++number}`);
    return runEscaped(query, text, parameters);
  };
}

/** Kysely only builds queries here. `Database` manages connections and transactions. */
function createDialect(name: DialectName, query: RunQuery): Dialect {
  const connection: DatabaseConnection = {
    executeQuery: ({ sql, parameters }: CompiledQuery) => runEscaped(query, sql, parameters),
    streamQuery(): never {
      throw new Error('read large results in pages, so that no connection is held');
    },
  };
  const driver: Driver = {
    init: noop,
    destroy: noop,
    acquireConnection: async () => connection,
    releaseConnection: noop,
    beginTransaction: useStoreTransaction,
    commitTransaction: useStoreTransaction,
    rollbackTransaction: useStoreTransaction,
  };
  return { ...KYSELY_DIALECTS[name], createDriver: () => driver };
}

export function createQueryBuilder(dialect: DialectName, query: RunQuery): Kysely<Tables> {
  return new Kysely({ dialect: createDialect(dialect, query) });
}

export class Transaction extends Kysely<Tables> {
  readonly dialect: DialectName;
  readonly run: RunSql;
  readonly #listeners: (() => void)[];

  constructor(dialect: DialectName, query: RunQuery, listeners: (() => void)[] = []) {
    super({ dialect: createDialect(dialect, query) });
    this.dialect = dialect;
    this.run = createSqlRunner(dialect, query);
    this.#listeners = listeners;
  }

  /** The listener must not throw. It is not called if the transaction fails. */
  afterCommit(listener: () => void): void {
    this.#listeners.push(listener);
  }
}
