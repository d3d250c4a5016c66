// Changes of counters queue in the node, and many share one transaction. However many callers there
// are, a node's counters therefore use one connection, or two while another node holds up a key.

import { type CellsUpdate, liveCell } from '../../engine/state/cells.ts';
import { CounterQueue, type QueuedUpdate, type UpdateBatch } from './counter-queue.ts';
import { type CellMap, type ChangeCells, changeCells, changingCells } from './counter-rows.ts';
import { LockTimeout } from './database.ts';
import { KnownRefusals } from './known-refusals.ts';
import type { Store } from './store.ts';

/** Far longer than another batch holds a lock, and shorter than PostgreSQL takes to find a deadlock. */
const SHARED_LOCK_MS = 200;
const MAX_EXPIRY = 2 ** 62;

/** Applies a change to `cells`, and adds what it wrote to `written`. */
export function applyUpdate<T>(
  { keyHashes, now, change }: { keyHashes: readonly string[]; now: number; change: CellsUpdate<T> },
  cells: CellMap,
  written: CellMap,
): ReturnType<CellsUpdate<T>> {
  const outcome = change(keyHashes.map((keyHash) => liveCell(cells.get(keyHash), now)));
  // The database would refuse it, and with it the whole batch.
  const odd = outcome.writes?.find((write) => write && !(Math.abs(write.expiresAt) < MAX_EXPIRY));
  if (odd) throw new RangeError(`a counter cannot end at ${odd.expiresAt}`);
  for (const [at, keyHash] of keyHashes.entries()) {
    const write = outcome.writes?.[at];
    if (!write) continue;
    cells.set(keyHash, write);
    written.set(keyHash, write);
  }
  return outcome;
}

export class BatchedUpdates {
  readonly #store: Store;
  readonly #reserved: Store;
  readonly #refusals = new KnownRefusals();
  readonly #queue: CounterQueue;
  /** For the keys that somebody else keeps locked, so that they hold up no others. */
  readonly #heldQueue = new CounterQueue((batch) => this.#commit(this.#store, batch));
  /** How many updates in that queue have each key. */
  readonly #held = new Map<string, number>();

  constructor(store: Store) {
    this.#store = store;
    this.#reserved = store.reservedFor('counters');
    const lingers = store.dialect === 'postgres';
    this.#queue = new CounterQueue((batch) => this.#commitShared(batch), { lingers });
  }

  updateAll<T>(keyHashes: readonly string[], now: number, change: CellsUpdate<T>): Promise<T> {
    return new Promise<unknown>((resolve, reject) => {
      const [keyHash = ''] = keyHashes;
      const known = keyHashes.length === 1 && this.#refusals.answer(keyHash, now, change);
      if (known) return resolve(known.result);
      const update = { keyHashes, now, change, queuedAt: performance.now(), resolve, reject };
      if (keyHashes.some((one) => this.#held.has(one))) this.#queueHeld(update);
      else this.#queue.add(update);
    }) as Promise<T>;
  }

  async #commitShared(batch: UpdateBatch): Promise<void> {
    try {
      await this.#commit(this.#reserved, batch, { lockMs: SHARED_LOCK_MS });
    } catch (error) {
      if (!(error instanceof LockTimeout)) throw error;
      const onHeld = (held: ReadonlySet<string>): void => {
        const isFree = ({ keyHashes }: QueuedUpdate): boolean =>
          !keyHashes.some((keyHash) => held.has(keyHash));
        for (const update of batch.updates) if (!isFree(update)) this.#queueHeld(update);
        batch.updates = batch.updates.filter(isFree);
      };
      await this.#commit(this.#reserved, batch, { onHeld });
    }
  }

  #queueHeld(update: QueuedUpdate): void {
    const count = (by: number): void => {
      for (const keyHash of update.keyHashes) {
        const updates = (this.#held.get(keyHash) ?? 0) + by;
        if (updates > 0) this.#held.set(keyHash, updates);
        else this.#held.delete(keyHash);
      }
    };
    count(1);
    new Promise((resolve, reject) => this.#heldQueue.add({ ...update, resolve, reject }))
      .finally(() => count(-1))
      .then(update.resolve, update.reject);
  }

  /** Nobody gets an answer before the commit. */
  async #commit(
    store: Store,
    batch: UpdateBatch,
    { lockMs, onHeld }: { lockMs?: number; onHeld?: (held: ReadonlySet<string>) => void } = {},
  ): Promise<void> {
    let answers: (() => void)[] = [];
    const change: ChangeCells = (cells) => {
      const written: CellMap = new Map();
      answers = batch.updates.map((update) => this.#apply(update, cells, written));
      return written;
    };
    const { keyHashes } = batch;
    await (store.readThenWrite?.({ ...changingCells(keyHashes, change, onHeld), lockMs }) ??
      store.transaction((tx) => changeCells(tx, keyHashes, change)));
    for (const answer of answers) answer();
  }

  /** Returns a function that answers the caller. A change that throws fails no other. */
  #apply(update: QueuedUpdate, cells: CellMap, written: CellMap): () => void {
    try {
      const { result, isCertain } = applyUpdate(update, cells, written);
      const [keyHash = ''] = update.keyHashes;
      const refusing = isCertain ? cells.get(keyHash) : undefined;
      return () => {
        this.#refusals.note(keyHash, refusing);
        update.resolve(result);
      };
    } catch (error) {
      return () => update.reject(error);
    }
  }
}
