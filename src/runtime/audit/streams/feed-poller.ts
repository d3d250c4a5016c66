import type { Store } from '../../store/store.ts';
import { extendFeed, type FeedHead } from './feed.ts';

/** Tracks the end of the feed for all of this node's readers. */
export class FeedPoller {
  position = 0;
  /** Whether the last poll reached the database. */
  isLive = true;
  readonly #store: Store;
  readonly #keptSegments: number;
  #running: Promise<unknown> | undefined;
  #queued: Promise<FeedHead> | undefined;

  constructor(store: Store, keptSegments: number) {
    this.#store = store;
    this.#keptSegments = keptSegments;
  }

  get isBusy(): boolean {
    return this.#running !== undefined || this.#queued !== undefined;
  }

  /** A poll under way may have read the heads already, so callers share the one after it. */
  poll(): Promise<FeedHead> {
    this.#queued ??= Promise.resolve(this.#running).then(() => {
      const poll = this.#extend();
      this.#queued = undefined;
      this.#running = Promise.allSettled([poll]).then(() => {
        this.#running = undefined;
      });
      return poll;
    });
    return this.#queued;
  }

  async #extend(): Promise<FeedHead> {
    try {
      const head = await extendFeed(this.#store, this.#keptSegments);
      this.position = head.position;
      this.isLive = true;
      return head;
    } catch (error) {
      this.isLive = false;
      throw error;
    }
  }
}
