// Serves the audit trail as server-sent events. feed.ts puts the records of all chains in one
// order, so that a reader can resume on any node, and reader.ts sends them to one connection.

import type { Writable } from 'node:stream';
import type { Clock } from '../../../base/clock.ts';
import { BylawError } from '../../../base/errors.ts';
import { isUnavailable } from '../../store/database.ts';
import type { Store } from '../../store/store.ts';
import type { StreamCursor } from './cursor.ts';
import { assertResumable } from './feed.ts';
import { FeedPoller } from './feed-poller.ts';
import { STREAM_LIMITS, type StreamLimits } from './limits.ts';
import { FeedPages } from './pages.ts';
import { type DropReason, StreamReader, type StreamSubscription } from './reader.ts';

export interface StreamRequest extends StreamSubscription {
  /** The API key that opens the stream. */
  readonly owner: string;
  readonly tail: number;
  /** With this, `tail` is not sent again. */
  readonly resumeFrom: StreamCursor | undefined;
  /** Called once the stream is accepted. Undefined if the caller has gone. */
  readonly openOutput: () => Writable | undefined;
}

export interface StreamsOptions {
  readonly store: Store;
  readonly clock: Clock;
  readonly limits?: Partial<StreamLimits>;
}

interface Start {
  readonly cursor: StreamCursor;
  readonly verify: () => Promise<void>;
}

const VERIFIED = (): Promise<void> => Promise.resolve();

/** The open streams of one node. With none, it has no timer and asks the database nothing. */
export class Streams {
  readonly dropped: Record<DropReason, number> = { stalled: 0, lagging: 0 };
  readonly #store: Store;
  readonly #clock: Clock;
  readonly #limits: StreamLimits;
  readonly #poller: FeedPoller;
  readonly #pages: FeedPages;
  readonly #admitted = new Set<StreamRequest>();
  readonly #readers = new Set<StreamReader>();
  #timer: NodeJS.Timeout | undefined;
  #closed = false;

  constructor({ store, clock, limits }: StreamsOptions) {
    this.#store = store;
    this.#clock = clock;
    this.#limits = { ...STREAM_LIMITS, ...limits };
    this.#poller = new FeedPoller(store, this.#limits.segments);
    this.#pages = new FeedPages(store, this.#limits.sliceRecords);
  }

  get open(): readonly StreamRequest[] {
    return [...this.#admitted];
  }

  /** Resolves when the stream has ended. A refusal is thrown before the output is opened. */
  async serve(request: StreamRequest): Promise<void> {
    this.#assertCapacity(request.owner);
    this.#admitted.add(request);
    try {
      const start = await this.#startOf(request);
      const output = request.openOutput();
      if (output) await this.#feed(request, start, output);
    } finally {
      this.#admitted.delete(request);
    }
  }

  /** Ends every stream, so that its reader moves to another node. */
  close(): void {
    this.#closed = true;
    for (const reader of this.#readers) reader.end('NODE_STOPPING', 'the node is stopping');
  }

  #assertCapacity(owner: string): void {
    const { open, openForOneKey } = this.#limits;
    const refuse = (cause: string): BylawError =>
      new BylawError('TOO_MANY_STREAMS', cause, { help: 'close one, or use another node' });
    if (this.#admitted.size >= open) throw refuse(`a node serves at most ${open} streams`);
    if (this.open.filter((other) => other.owner === owner).length >= openForOneKey) {
      throw refuse(`a key may have at most ${openForOneKey} streams open on a node`);
    }
  }

  async #startOf({ resumeFrom: cursor, tail }: StreamRequest): Promise<Start> {
    if (!cursor) return { cursor: { ...(await this.#poller.poll()), tail }, verify: VERIFIED };
    const verify = async (): Promise<void> =>
      assertResumable(this.#store.db, cursor, await this.#poller.poll());
    try {
      await verify();
      return { cursor, verify: VERIFIED };
    } catch (error) {
      // An EventSource never reconnects after a 503, so the stream opens and waits for the
      // database.
      if (isUnavailable(error)) return { cursor, verify };
      throw error;
    }
  }

  async #feed(request: StreamRequest, { cursor, verify }: Start, output: Writable): Promise<void> {
    const reader = new StreamReader(request, cursor, output, {
      pages: this.#pages,
      poller: this.#poller,
      clock: this.#clock,
      limits: this.#limits,
      onDrop: (reason) => this.dropped[reason]++,
    });
    this.#readers.add(reader);
    this.#timer ??= setInterval(() => this.#tick(), this.#limits.pollMs).unref();
    try {
      const running = reader.run(verify);
      if (this.#closed) this.close();
      await running;
    } finally {
      this.#readers.delete(reader);
      if (this.#readers.size === 0) {
        clearInterval(this.#timer);
        this.#timer = undefined;
      }
    }
  }

  #tick(): void {
    for (const reader of this.#readers) reader.check();
    if (this.#poller.isBusy) return;
    // A failure shows in the heartbeats, and the next tick tries again.
    void Promise.allSettled([this.#poller.poll()]).then(() => {
      for (const reader of this.#readers) reader.wake();
    });
  }
}
