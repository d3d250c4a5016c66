import { setImmediate as nextTurn } from 'node:timers/promises';
import { withDeadline } from '../../../base/deadline.ts';
import { overloaded, type RunQuery, STORE_LIMITS } from '../database.ts';
import type { SqliteConnection } from './connection.ts';
import { LockWait } from './lock-wait.ts';

/** Limits how long one group blocks the event loop. */
const GROUP_SIZE = 256;

interface QueuedTransaction {
  /** Resolves to a function that gives the caller its result, to be called after the commit. */
  readonly work: (query: RunQuery) => Promise<() => void>;
  readonly limitMs: number;
  readonly reject: (error: unknown) => void;
}

const stalled = (): Error => overloaded('a transaction stalled and was rolled back');

/** Runs transactions in turn, each in a savepoint, so that those waiting share one sync to disk. */
export class GroupCommit {
  readonly #connection: SqliteConnection;
  readonly #onFailure: (error: unknown) => void;
  readonly #lock = new LockWait();
  readonly #waiting: QueuedTransaction[] = [];
  #draining: Promise<void> | undefined;

  constructor(connection: SqliteConnection, onFailure: (error: unknown) => void) {
    this.#connection = connection;
    this.#onFailure = onFailure;
  }

  run<T>(
    work: (query: RunQuery) => Promise<T>,
    limitMs: number = STORE_LIMITS.stalledTransactionMs,
  ): Promise<T> {
    return new Promise((resolve, reject) => {
      this.#waiting.push({
        work: async (query) => {
          const result = await work(query);
          return () => resolve(result);
        },
        limitMs,
        reject: (error) => {
          this.#onFailure(error);
          reject(error);
        },
      });
      this.#draining ??= this.#drain();
    });
  }

  async idle(): Promise<void> {
    while (this.#draining) await this.#draining;
  }

  async #drain(): Promise<void> {
    while (this.#waiting.length > 0) {
      await nextTurn();
      await this.#commit(this.#waiting.splice(0, GROUP_SIZE));
    }
    this.#draining = undefined;
  }

  async #commit(group: readonly QueuedTransaction[]): Promise<void> {
    const settlers: (() => void)[] = [];
    try {
      await this.#lock.retry(() => this.#connection.run('begin immediate'));
      for (const transaction of group)
        settlers.push(await this.#attempt(transaction, group.length === 1));
      this.#connection.run('commit');
    } catch (error) {
      for (const transaction of group) transaction.reject(error);
      this.#rollBack();
      return;
    }
    for (const settle of settlers) settle();
  }

  /**
   * Throws only if the whole group is lost: SQLite rolls back by itself on a full disk. One that is
   * alone is its group, and is spared the savepoint, which copies each page before it is changed.
   */
  async #attempt(
    { work, limitMs, reject }: QueuedTransaction,
    isAlone: boolean,
  ): Promise<() => void> {
    const connection = this.#connection;
    let ended = false;
    let groupFailure: unknown;
    const query: RunQuery = async (sql, parameters) => {
      if (ended) throw new Error('the transaction has ended');
      if (groupFailure) throw groupFailure;
      try {
        return connection.run(sql, parameters);
      } catch (error) {
        if (!connection.inTransaction) groupFailure = error;
        throw error;
      }
    };
    if (!isAlone) connection.run('savepoint member');
    const settle = await withDeadline(work(query), limitMs, stalled).then(
      (succeed) => succeed,
      (error) => {
        ended = true;
        if (isAlone) throw groupFailure ?? error;
        if (!groupFailure) connection.run('rollback to member');
        return () => reject(error);
      },
    );
    ended = true;
    if (groupFailure) throw groupFailure;
    if (!isAlone) connection.run('release member');
    return settle;
  }

  #rollBack(): void {
    try {
      if (this.#connection.inTransaction) this.#connection.run('rollback');
    } catch {
      // The callers already have their error. The next group will fail to begin, and retry the
      // rollback.
    }
  }
}
