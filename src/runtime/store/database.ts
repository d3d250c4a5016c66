import type { QueryResult } from 'kysely';
import { BylawError } from '../../base/errors.ts';

export type DialectName = 'sqlite' | 'postgres';

export type DatabaseRow = Record<string, unknown>;

export type RunQuery = (
  sql: string,
  parameters: readonly unknown[],
) => Promise<QueryResult<DatabaseRow>>;

/** What the query layer needs of SQLite or PostgreSQL. */
export interface Database {
  readonly dialect: DialectName;
  /** For messages, so it has no password. */
  readonly name: string;
  /** Runs one statement outside any transaction. */
  readonly query: RunQuery;
  transaction<T>(work: (query: RunQuery) => Promise<T>): Promise<T>;
  /** A transaction that may be slow, and that only one process is inside at a time. */
  migration(work: (query: RunQuery) => Promise<void>): Promise<void>;
  /** Whether waiting will not help, as with a wrong password. */
  isMisconfigured(cause: unknown): boolean;
  close(): Promise<void>;
}

export const STORE_LIMITS = {
  /** For a connection to PostgreSQL, or for another process to let go of a SQLite file. */
  connectMs: 3000,
  statementMs: 5000,
  /** How long a transaction may hold its locks while it waits for something else. */
  stalledTransactionMs: 10_000,
  migrationMs: 600_000,
} as const;

export function unavailable(reason: string, cause?: unknown): BylawError {
  return new BylawError('STORE_UNAVAILABLE', `the database is unavailable: ${reason}`, { cause });
}

/** The database did not reply to a commit, so the transaction may have been committed. */
export class CommitInDoubt extends BylawError {
  constructor({ message, cause }: BylawError) {
    super('STORE_UNAVAILABLE', message, { cause });
  }
}

export function isUnavailable(error: unknown): error is BylawError {
  return error instanceof BylawError && error.code === 'STORE_UNAVAILABLE';
}
