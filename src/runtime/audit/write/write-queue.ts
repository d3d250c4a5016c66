import { firstBatch, TRAIL_LIMITS } from '../limits.ts';
import type { TimedEvent } from './chain.ts';

/** Events that are committed together or not at all. */
export interface QueuedWrite {
  readonly events: readonly TimedEvent[];
  readonly bytes: number;
}

/** A queue that is bounded in count and in size. */
export class WriteQueue<Item extends QueuedWrite> {
  readonly #items: Item[] = [];
  #bytes = 0;

  get length(): number {
    return this.#items.length;
  }

  /** False if there is no room. An empty queue has room for anything. */
  offer(item: Item): boolean {
    const { waitingEvents, waitingBytes } = TRAIL_LIMITS;
    const isFull = this.length >= waitingEvents || this.#bytes + item.bytes > waitingBytes;
    if (isFull && this.length > 0) return false;
    this.#items.push(item);
    this.#bytes += item.bytes;
    return true;
  }

  /** The items for one transaction. They stay queued until `remove` is called. */
  nextBatch(): Item[] {
    return firstBatch(this.#items);
  }

  remove(count: number): Item[] {
    const removed = this.#items.splice(0, count);
    for (const { bytes } of removed) this.#bytes -= bytes;
    return removed;
  }
}
