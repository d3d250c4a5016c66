import { BylawError } from '../../base/errors.ts';
import type { Cell, Cells, CellUpdate } from './cells.ts';
import { Counters } from './counters.ts';

/** Counters of this process alone. Engines that are given the same ones share their limits. */
export function createMemoryCounters(): Counters {
  return new Counters(new MemoryCells());
}

/** For one process. When full it refuses new keys, since forgetting one would lift its limit. */
export class MemoryCells implements Cells {
  readonly #cells = new Map<string, Cell>();
  readonly #capacity: number;
  #firstExpiry = Number.POSITIVE_INFINITY;

  constructor(capacity = 1_000_000) {
    this.#capacity = capacity;
  }

  async read(keyHash: string, now: number): Promise<Cell | undefined> {
    return this.#live(keyHash, now);
  }

  async update<T>(keyHash: string, now: number, change: CellUpdate<T>): Promise<T> {
    const { result, write } = change(this.#live(keyHash, now));
    if (!write) return result;
    if (write.expiresAt <= now) {
      this.#cells.delete(keyHash);
      return result;
    }
    if (this.#cells.size >= this.#capacity && !this.#cells.has(keyHash)) this.#makeRoom(now);
    this.#cells.set(keyHash, write);
    this.#firstExpiry = Math.min(this.#firstExpiry, write.expiresAt);
    return result;
  }

  #live(keyHash: string, now: number): Cell | undefined {
    const cell = this.#cells.get(keyHash);
    return cell && cell.expiresAt > now ? cell : undefined;
  }

  #makeRoom(now: number): void {
    if (this.#firstExpiry <= now) {
      this.#firstExpiry = Number.POSITIVE_INFINITY;
      for (const [keyHash, { expiresAt }] of this.#cells) {
        if (expiresAt <= now) this.#cells.delete(keyHash);
        else this.#firstExpiry = Math.min(this.#firstExpiry, expiresAt);
      }
    }
    if (this.#cells.size < this.#capacity) return;
    const message = `no more than ${this.#capacity} counters can be kept in memory`;
    throw new BylawError('STORE_UNAVAILABLE', message);
  }
}
