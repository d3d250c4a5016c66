import { firstBatch, TRAIL_LIMITS } from '../limits.ts';
import type { TimedEvent } from './chain.ts';

/** Events that are committed together or not at all. */
export interface QueuedWrite {
  readonly events: readonly TimedEvent[];
  readonly bytes: number;
}

/** A queue that is bounded in count and in size. */
export class WriteQueue<Item extends QueuedWrite> {
  protected items: Item[] = [];
  #bytes = 0;

  get length(): number {
    return this.items.length;
  }

  /** False if there is no room. An empty queue has room for anything. */
  offer(item: Item): boolean {
    const { waitingEvents, waitingBytes } = TRAIL_LIMITS;
    const isFull = this.length >= waitingEvents || this.#bytes + item.bytes > waitingBytes;
    if (isFull && this.length > 0) return false;
    this.items.push(item);
    this.#bytes += item.bytes;
    return true;
  }

  /** The items for one transaction. They stay at the front until `remove` is called. */
  nextBatch(): Item[] {
    return firstBatch(this.items);
  }

  remove(count: number): Item[] {
    const removed = this.items.splice(0, count);
    for (const { bytes } of removed) this.#bytes -= bytes;
    return removed;
  }
}

/** The size of a shared batch, in small records. About this many bytes cost as much as one more. */
const [SHARED_BATCH, BYTES_PER_RECORD] = [96, 4096];
const LEAST_SHARE = 8;
/** For how many batches a tenant that has written is expected to write again. */
const REMEMBERED_BATCHES = 1000;

const costOf = ({ bytes }: QueuedWrite): number => 1 + bytes / BYTES_PER_RECORD;

function tenantOf({ events }: QueuedWrite): string | undefined {
  const event = events[0]?.event;
  return event && (event.tenant ?? event.actor.id);
}

/**
 * For writes that callers wait for. While several tenants write, batches are small and each tenant
 * has a part of every one, so that a quiet tenant does not wait behind a busy one's records.
 */
export class FairWriteQueue<Item extends QueuedWrite> extends WriteQueue<Item> {
  #lastTenant: string | undefined;
  #sharedBatches = 0;
  #wasLarge = false;

  override offer(item: Item): boolean {
    const tenant = tenantOf(item) ?? this.#lastTenant;
    if (tenant !== (this.#lastTenant ?? tenant)) this.#sharedBatches = REMEMBERED_BATCHES;
    this.#lastTenant = tenant;
    return super.offer(item);
  }

  override nextBatch(): Item[] {
    const [first] = this.items;
    if (!first || this.#sharedBatches === 0) return super.nextBatch();
    this.#sharedBatches--;
    // A write that is larger than a batch goes alone, and the small ones have every other turn.
    this.#wasLarge = !this.#wasLarge && costOf(first) > SHARED_BATCH;
    if (this.#wasLarge) return [first];
    const [taken, left] = this.#divide();
    this.items = taken.concat(left);
    return taken.length > 0 ? firstBatch(taken) : [first];
  }

  /** Takes each tenant's first writes, until it has had its share. */
  #divide(): [taken: Item[], left: Item[]] {
    const spent = new Map<string | undefined, number>();
    for (const item of this.items) spent.set(tenantOf(item), 0);
    const share = Math.max(LEAST_SHARE, SHARED_BATCH / spent.size);
    const [taken, left]: [Item[], Item[]] = [[], []];
    for (const item of this.items) {
      const [tenant, cost] = [tenantOf(item), costOf(item)];
      const before = spent.get(tenant) as number;
      spent.set(tenant, before + cost);
      (before < share && cost <= SHARED_BATCH ? taken : left).push(item);
    }
    return [taken, left];
  }
}
