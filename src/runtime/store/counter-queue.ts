import type { CellsUpdate } from '../../engine/state/cells.ts';
import { overloaded, STORE_LIMITS } from './database.ts';
import { gatherWrites } from './gather.ts';

/** Each is a lock, and PostgreSQL has room for 64 for each connection that it allows. */
const MAX_BATCH_KEYS = 128;
/** Limits how long one batch blocks the event loop. */
const MAX_BATCH_UPDATES = 1024;
/** While batches usually have this many updates, more are likely to be on their way. */
const BUSY_SIZE = 4;
/** An update that has waited this long behind a batch that fails does not try as well. */
const SHARES_FAILURE_MS = 1000;

export interface QueuedUpdate {
  readonly keyHashes: readonly string[];
  readonly now: number;
  readonly change: CellsUpdate<unknown>;
  readonly queuedAt: number;
  readonly resolve: (result: unknown) => void;
  readonly reject: (error: unknown) => void;
}

export interface UpdateBatch {
  updates: readonly QueuedUpdate[];
  readonly keyHashes: readonly string[];
}

/** Commits one batch at a time. What arrives meanwhile shares the next, whatever its keys. */
export class CounterQueue {
  readonly #commit: (batch: UpdateBatch) => Promise<void>;
  readonly #waiting: QueuedUpdate[] = [];
  readonly #lingers: boolean;
  #isDraining = false;
  /** A moving average of the updates in a batch. */
  #usualSize = 0;

  /**
   * `commit` answers the batch's updates. If it rejects, they get its error. `lingers` is for a commit
   * that takes round trips, and so is worth a pause for more updates while the node is busy.
   */
  constructor(commit: (batch: UpdateBatch) => Promise<void>, { lingers = false } = {}) {
    this.#lingers = lingers;
    this.#commit = commit;
  }

  add(update: QueuedUpdate): void {
    this.#waiting.push(update);
    if (!this.#isDraining) void this.#drain();
  }

  async #drain(): Promise<void> {
    this.#isDraining = true;
    while (this.#waiting.length > 0) {
      await gatherWrites(() => this.#waiting.length, this.#lingers && this.#usualSize >= BUSY_SIZE);
      this.#rejectOlderThan(STORE_LIMITS.counterQueueMs, tooSlow);
      if (this.#waiting.length === 0) break;
      const batch = this.#nextBatch();
      this.#usualSize += (batch.updates.length - this.#usualSize) / 4;
      try {
        await this.#commit(batch);
      } catch (error) {
        for (const { reject } of batch.updates) reject(error);
        this.#rejectOlderThan(SHARES_FAILURE_MS, () => error);
      }
    }
    this.#isDraining = false;
  }

  #nextBatch(): UpdateBatch {
    const keys = new Set<string>();
    let count = 0;
    for (const { keyHashes } of this.#waiting) {
      const added = keyHashes.filter((keyHash) => !keys.has(keyHash));
      if (count > 0 && keys.size + added.length > MAX_BATCH_KEYS) break;
      for (const keyHash of added) keys.add(keyHash);
      if (++count === MAX_BATCH_UPDATES) break;
    }
    return { updates: this.#waiting.splice(0, count), keyHashes: [...keys] };
  }

  #rejectOlderThan(ms: number, errorOf: () => unknown): void {
    const cutoff = performance.now() - ms;
    const count = this.#waiting.findLastIndex(({ queuedAt }) => queuedAt < cutoff) + 1;
    if (count === 0) return;
    const error = errorOf();
    for (const { reject } of this.#waiting.splice(0, count)) reject(error);
  }
}

const tooSlow = (): Error =>
  overloaded(`a counter waited ${STORE_LIMITS.counterQueueMs / 1000} s for its turn`);
