import { HOUR_MS } from '../base/duration.ts';
import { pluralize } from '../base/spelling.ts';
import { retryDelay } from '../runtime/outbound/retry.ts';
import type { AlertBuffer } from './buffer.ts';
import { messageIn, propertyOf } from './capture.ts';
import type { Destination } from './destination.ts';
import type { Entry } from './journal.ts';

const BACKOFF = { firstMs: 1000, longestMs: 60_000 };
const LONGEST_WAIT_MS = HOUR_MS;
const ABOUT_DROPS = 'dropped';

export interface OutboxSurroundings {
  readonly clock: () => number;
  readonly signal: AbortSignal;
  readonly onProblem: (message: string) => void;
  readonly entryAboutDrops: (count: number) => Entry;
}

/** Sends a buffer to its destination in order. None of its timers keeps the process alive. */
export class Outbox {
  readonly buffer: AlertBuffer;
  readonly #destination: Destination;
  readonly #around: OutboxSurroundings;
  readonly #waiting = new Set<() => void>();
  #timer: NodeJS.Timeout | undefined;
  #isDraining = false;
  #isFull = false;
  #failures = 0;
  /** The destination asked for no call before this. */
  #notBeforeMs = 0;
  #batch: number;

  constructor(destination: Destination, buffer: AlertBuffer, around: OutboxSurroundings) {
    this.#destination = destination;
    this.#batch = destination.batch;
    this.buffer = buffer;
    this.#around = around;
    if (buffer.entries.length > 0 || buffer.untold > 0) this.#drainIn(0);
  }

  add(entry: Entry): void {
    if (!this.buffer.add(entry) && !this.#isFull) {
      this.#isFull = true;
      this.#say('has a full buffer, so alerts are being dropped');
    }
    if (!this.#timer && !this.#isDraining) this.#drainIn(0);
  }

  /** Tries now. Resolves when nothing waits, when a try has failed, or when `until` fires. */
  flush(until: AbortSignal): Promise<void> {
    return new Promise((resolve) => {
      const done = (): void => {
        this.#waiting.delete(done);
        resolve();
      };
      this.#waiting.add(done);
      until.addEventListener('abort', done);
      void this.#drain();
    });
  }

  #drainIn(ms: number): void {
    this.#timer = setTimeout(() => void this.#drain(), ms).unref();
  }

  async #drain(): Promise<void> {
    if (this.#isDraining) return;
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#isDraining = true;
    const failuresBefore = this.#failures;
    const waitMs = await this.#step().catch((error) => this.#failed(error));
    this.#isDraining = false;
    const isLeft = this.buffer.entries.length > 0 || this.buffer.untold > 0;
    const goesOn = isLeft && waitMs !== undefined && !this.#around.signal.aborted;
    // Even the next step waits for a timer, so that a long queue cannot hold the process either.
    if (goesOn) this.#drainIn(waitMs);
    if (!goesOn || this.#failures > failuresBefore) for (const done of this.#waiting) done();
  }

  /** One call. Gives the wait before the next, or nothing if there is no more to do. */
  async #step(): Promise<number | undefined> {
    const { buffer } = this;
    if (this.#around.signal.aborted) return undefined;
    if (buffer.entries.length === 0) this.#emptied();
    const [first] = buffer.entries;
    if (!first) return 0;
    const askedMs = this.#notBeforeMs - this.#around.clock();
    const waitMs = askedMs > 0 ? askedMs : await this.#destination.turnIn?.(first);
    if (waitMs) return waitMs;
    await this.#send(buffer.entries.slice(0, this.#batch));
    return 0;
  }

  async #send(entries: readonly Entry[]): Promise<void> {
    const { signal } = this.#around;
    this.buffer.sending = entries.length;
    try {
      await this.#destination.send(entries, signal);
      if (!signal.aborted) this.buffer.remove(entries);
    } catch (error) {
      if (propertyOf(error, 'retryable') !== false || signal.aborted) throw error;
      this.#refused(entries, error);
    } finally {
      this.buffer.sending = 0;
    }
    if (this.#failures > 0) this.#say('answers again');
    this.#failures = 0;
    if (this.buffer.entries.length === 0) this.#batch = this.#destination.batch;
  }

  /** Halves a batch until the one alert that is to blame stands alone. */
  #refused(entries: readonly Entry[], error: unknown): void {
    this.#batch = Math.ceil(entries.length / 2);
    if (entries.length > 1) return;
    this.buffer.discard(entries, entries[0]?.kind !== ABOUT_DROPS);
    this.#say(`refused an alert: ${messageIn(error)}`);
  }

  #emptied(): void {
    const { untold } = this.buffer;
    this.#isFull = false;
    if (untold === 0) return;
    this.buffer.tell({ ...this.#around.entryAboutDrops(untold), kind: ABOUT_DROPS });
    this.#say(`missed ${pluralize(untold, 'dropped alert')}`);
  }

  #failed(error: unknown): number | undefined {
    if (this.#around.signal.aborted) return undefined;
    const asked = propertyOf(error, 'retryAfterMs');
    const askedMs = typeof asked === 'number' && asked > 0 ? Math.min(asked, LONGEST_WAIT_MS) : 0;
    if (askedMs > 0) this.#notBeforeMs = this.#around.clock() + askedMs;
    if (++this.#failures === 1) this.#say(`failed, so alerts wait: ${messageIn(error)}`);
    return retryDelay(this.#failures, BACKOFF, askedMs);
  }

  #say(what: string): void {
    this.#around.onProblem(`${this.#destination.name} ${what}`);
  }
}
