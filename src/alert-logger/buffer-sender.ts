import { HOUR_MS } from '../base/duration.ts';
import { pluralize } from '../base/text.ts';
import { retryDelay } from '../runtime/outbound/retry.ts';
import type { AlertBuffer } from './buffer.ts';
import { messageIn, propertyOf } from './capture.ts';
import type { AlertDestination } from './destination.ts';
import type { BufferedAlert } from './journal.ts';

const BACKOFF = { firstMs: 1000, longestMs: 60_000 };
const MAX_WAIT_MS = HOUR_MS;
const DROP_NOTICE_KIND = 'dropped';

export interface BufferSenderOptions {
  readonly clock: () => number;
  readonly signal: AbortSignal;
  readonly onProblem: (message: string) => void;
  readonly dropNotice: (count: number) => BufferedAlert;
}

/** Sends a buffer to its destination in order. None of its timers keeps the process alive. */
export class BufferSender {
  readonly buffer: AlertBuffer;
  readonly #destination: AlertDestination;
  readonly #options: BufferSenderOptions;
  readonly #waiting = new Set<() => void>();
  #timer: NodeJS.Timeout | undefined;
  #isDraining = false;
  #isFull = false;
  #failures = 0;
  /** The destination asked for no call before this. */
  #notBeforeMs = 0;
  #batch: number;

  constructor(destination: AlertDestination, buffer: AlertBuffer, options: BufferSenderOptions) {
    this.#destination = destination;
    this.#batch = destination.batch;
    this.buffer = buffer;
    this.#options = options;
    if (buffer.entries.length > 0 || buffer.untold > 0) this.#drainIn(0);
  }

  add(entry: BufferedAlert): void {
    if (this.#destination.wants?.(entry) === false) return;
    if (!this.buffer.add(entry) && !this.#isFull) {
      this.#isFull = true;
      this.#reportProblem('has a full buffer, so alerts are being dropped');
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
    const waitMs = await this.#step().catch((error) => this.#onFailure(error));
    this.#isDraining = false;
    const isLeft = this.buffer.entries.length > 0 || this.buffer.untold > 0;
    const continues = isLeft && waitMs !== undefined && !this.#options.signal.aborted;
    // Even an immediate next step uses a timer, so that a long queue cannot keep the process alive.
    if (continues) this.#drainIn(waitMs);
    if (!continues || this.#failures > failuresBefore) for (const done of this.#waiting) done();
  }

  /** Makes one call. Returns the delay before the next, or undefined if the logger is closed. */
  async #step(): Promise<number | undefined> {
    const { buffer } = this;
    if (this.#options.signal.aborted) return undefined;
    if (buffer.entries.length === 0) this.#onEmpty();
    const [first] = buffer.entries;
    if (!first) return 0;
    const retryAfterMs = this.#notBeforeMs - this.#options.clock();
    const waitMs =
      retryAfterMs > 0 ? retryAfterMs : await this.#destination.rateLimitDelay?.(first);
    if (waitMs) return waitMs;
    await this.#send(buffer.entries.slice(0, this.#batch));
    return 0;
  }

  async #send(entries: readonly BufferedAlert[]): Promise<void> {
    const { signal } = this.#options;
    this.buffer.sending = entries.length;
    try {
      await this.#destination.send(entries, signal);
      if (!signal.aborted) this.buffer.remove(entries);
    } catch (error) {
      if (propertyOf(error, 'retryable') !== false || signal.aborted) throw error;
      this.#onRefused(entries, error);
    } finally {
      this.buffer.sending = 0;
    }
    if (this.#failures > 0) this.#reportProblem('answers again');
    this.#failures = 0;
    if (this.buffer.entries.length === 0) this.#batch = this.#destination.batch;
  }

  /** Halves the batch until the refused alert is sent alone. */
  #onRefused(entries: readonly BufferedAlert[], error: unknown): void {
    this.#batch = Math.ceil(entries.length / 2);
    if (entries.length > 1) return;
    this.buffer.discard(entries, entries[0]?.kind !== DROP_NOTICE_KIND);
    this.#reportProblem(`refused an alert: ${messageIn(error)}`);
  }

  #onEmpty(): void {
    const { untold } = this.buffer;
    this.#isFull = false;
    if (untold === 0) return;
    this.buffer.addDropNotice({ ...this.#options.dropNotice(untold), kind: DROP_NOTICE_KIND });
    this.#reportProblem(`missed ${pluralize(untold, 'dropped alert')}`);
  }

  #onFailure(error: unknown): number | undefined {
    if (this.#options.signal.aborted) return undefined;
    const retryAfter = propertyOf(error, 'retryAfterMs');
    const retryAfterMs =
      typeof retryAfter === 'number' && retryAfter > 0 ? Math.min(retryAfter, MAX_WAIT_MS) : 0;
    if (retryAfterMs > 0) this.#notBeforeMs = this.#options.clock() + retryAfterMs;
    if (++this.#failures === 1) this.#reportProblem(`failed, so alerts wait: ${messageIn(error)}`);
    return retryDelay(this.#failures, BACKOFF, retryAfterMs);
  }

  #reportProblem(what: string): void {
    this.#options.onProblem(`${this.#destination.name} ${what}`);
  }
}
