// The PostgreSQL backend, which lets several nodes share one database. It adds time-outs to every
// statement, and tells an outage (STORE_UNAVAILABLE) from an error in the query.

import pg from 'pg';
import { withDeadline } from '../../../base/deadline.ts';
import { BylawError, messageOf, systemCodeOf } from '../../../base/errors.ts';
import {
  CommitInDoubt,
  type Database,
  isUnavailable,
  type RunQuery,
  STORE_LIMITS,
  unavailable,
} from '../database.ts';

const POOL_SIZE = 10;
const LOCK_MARGIN_MS = 1000;
/** "bylaw" in ASCII. */
const MIGRATION_LOCK = 0x62796c6177;
/** Bad data, a broken constraint, a failed transaction or bad SQL, but not a missing grant. */
const QUERY_ERROR_CODES = /^(2[123]|25P02|42(?!501))/;
/** A refused login, no such database or schema, or a missing grant. */
const MISCONFIGURED = /^(28|3D|3F|42501)/;

const NETWORK_CAUSES: Readonly<Record<string, string>> = {
  ECONNREFUSED: 'the connection was refused',
  ECONNRESET: 'the connection was cut',
  EPIPE: 'the connection was cut',
  ENOTFOUND: 'the host name is not known',
};

/**
 * Matched by message, since the driver's own errors have no code. The pool's time-out is reworded
 * because it reads like a failed connection.
 */
const DRIVER_CAUSES = new Map([
  [
    'timeout exceeded when trying to connect',
    `none of this node's ${POOL_SIZE} connections was free for ${STORE_LIMITS.connectMs / 1000} s`,
  ],
  ['Connection terminated unexpectedly', 'the connection was cut'],
  ['Client has encountered a connection error and is not queryable', 'the connection was cut'],
]);

const { INT8, NUMERIC } = pg.types.builtins;
const TYPES = new pg.TypeOverrides();
for (const type of [INT8, NUMERIC]) TYPES.setTypeParser(type, Number);

/**
 * The time-outs are set in each transaction, because a connection pooler would refuse them at
 * login. The lock time-out is shorter than ours, so that a wait for a lock is not mistaken for a
 * dead server, which would replace every connection.
 */
function begin(statementMs: number): string {
  return `begin isolation level read committed; set local statement_timeout = ${statementMs};
    set local lock_timeout = ${statementMs - LOCK_MARGIN_MS};
    set local idle_in_transaction_session_timeout = ${STORE_LIMITS.stalledTransactionMs}`;
}

type Send = (sql: string, parameters?: readonly unknown[]) => Promise<pg.QueryResult>;

function queryOver(send: Send): RunQuery {
  return async (sql, parameters) => {
    const { rows, rowCount } = await send(sql, parameters);
    return { rows: rows ?? [], numAffectedRows: BigInt(rowCount ?? 0) };
  };
}

/** False if the server has rolled back instead. */
async function commit(send: Send): Promise<boolean> {
  try {
    return (await send('commit')).command === 'COMMIT';
  } catch (error) {
    throw isUnavailable(error) ? new CommitInDoubt(error) : error;
  }
}

const ignore = (): void => {};

export class PostgresDatabase implements Database {
  readonly dialect = 'postgres';
  readonly name: string;
  readonly #pool: pg.Pool;
  /** Connections that have been opened since one was last lost. */
  #freshClients = new WeakSet<pg.PoolClient>();
  #closing: Promise<void> | undefined;

  constructor(url: string) {
    this.name = nameOf(url);
    this.#pool = new pg.Pool({
      connectionString: url,
      fallback_application_name: 'bylaw',
      max: POOL_SIZE,
      connectionTimeoutMillis: STORE_LIMITS.connectMs,
      keepAlive: true,
      keepAliveInitialDelayMillis: 10_000,
      allowExitOnIdle: true,
      types: TYPES,
    });
    // An error event with no listener would end the process. The query that it hits reports it.
    this.#pool.on('error', ignore).on('connect', (client) => {
      client.on('error', ignore);
      this.#freshClients.add(client);
    });
  }

  readonly query: RunQuery = (sql, parameters) =>
    this.#withConnection(STORE_LIMITS.statementMs, (send) => queryOver(send)(sql, parameters));

  transaction<T>(work: (query: RunQuery) => Promise<T>): Promise<T> {
    return this.#transaction(STORE_LIMITS.statementMs, work);
  }

  migration(work: (query: RunQuery) => Promise<void>): Promise<void> {
    return this.#transaction(STORE_LIMITS.migrationMs, async (query) => {
      await query(`select pg_advisory_xact_lock(${MIGRATION_LOCK})`, []);
      await work(query);
    });
  }

  isMisconfigured(cause: unknown): boolean {
    if (cause instanceof pg.DatabaseError) return MISCONFIGURED.test(cause.code ?? '');
    return cause instanceof Error && /^SASL|certificate|support SSL/.test(cause.message);
  }

  close(): Promise<void> {
    this.#closing ??= withDeadline(this.#pool.end(), STORE_LIMITS.connectMs, Error).catch(ignore);
    return this.#closing;
  }

  #transaction<T>(statementMs: number, work: (query: RunQuery) => Promise<T>): Promise<T> {
    return this.#withConnection(statementMs, async (send) => {
      await send(begin(statementMs));
      try {
        const result = await work(queryOver(send));
        if (await commit(send)) return result;
        throw new Error('the transaction was rolled back, as one of its statements had failed');
      } catch (error) {
        await send('rollback').catch(ignore);
        throw error;
      }
    });
  }

  async #withConnection<T>(statementMs: number, use: (send: Send) => Promise<T>): Promise<T> {
    const client = await this.#connect();
    let failure: BylawError | undefined;
    let ended = false;
    const timedOut = (): Error => new Error(`no answer in ${statementMs / 1000} s`);
    const send: Send = async (sql, parameters = []) => {
      if (ended) throw new Error('the transaction has ended');
      if (failure) throw failure;
      try {
        return await withDeadline(client.query(sql, [...parameters]), statementMs, timedOut);
      } catch (error) {
        if (error instanceof pg.DatabaseError && QUERY_ERROR_CODES.test(error.code ?? ''))
          throw error;
        if (!(error instanceof pg.DatabaseError)) this.#freshClients = new WeakSet();
        failure = this.#unavailable(error);
        throw failure;
      }
    };
    try {
      return await use(send);
    } finally {
      ended = true;
      client.release(failure);
    }
  }

  /** After a failover every idle connection is dead, and each would cost a caller a time-out. */
  async #connect(): Promise<pg.PoolClient> {
    if (this.#closing) throw unavailable('it has been closed');
    const client = await this.#pool.connect().catch((error) => {
      throw this.#unavailable(error);
    });
    if (this.#freshClients.has(client)) return client;
    client.release(true);
    return this.#connect();
  }

  #unavailable(error: unknown): BylawError {
    return unavailable(`${reasonOf(error)} (${this.name})`, error);
  }
}

function reasonOf(error: unknown): string {
  const [code = '', message] = [systemCodeOf(error), messageOf(error)];
  return NETWORK_CAUSES[code] ?? DRIVER_CAUSES.get(message) ?? (message || code);
}

function nameOf(url: string): string {
  try {
    const { host, port, database } = new pg.Client({ connectionString: url });
    return `PostgreSQL at ${host}:${port}/${database}`;
  } catch (error) {
    throw new BylawError('USAGE_ERROR', `the database URL cannot be used: ${messageOf(error)}`);
  }
}
