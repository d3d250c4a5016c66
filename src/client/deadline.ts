import { NodeError } from './errors.ts';

/** A longer delay overflows a timer, which then fires at once. */
const MAX_TIMER_MS = 2 ** 31 - 1;

/** A signal that aborts with the caller's, or with a `TIMEOUT` when the time is up. */
export class Deadline {
  readonly #controller = new AbortController();
  readonly signal: AbortSignal = this.#controller.signal;
  readonly #outer: AbortSignal | undefined;
  readonly #forward = (): void => this.#controller.abort(this.#outer?.reason);
  #timer: ReturnType<typeof setTimeout> | undefined;
  #awaited = '';

  constructor(outer: AbortSignal | undefined) {
    this.#outer = outer;
    if (outer?.aborted) this.#forward();
    else outer?.addEventListener('abort', this.#forward);
  }

  /** Replaces the time that was set before. */
  set(ms: number, awaited: string): this {
    clearTimeout(this.#timer);
    this.#awaited = awaited;
    if (ms > MAX_TIMER_MS) return this;
    const expire = (): void => {
      const message = `there was no ${this.#awaited} within ${ms} ms`;
      this.#controller.abort(new NodeError('TIMEOUT', message));
    };
    this.#timer = setTimeout(expire, ms);
    return this;
  }

  /** Changes only what a `TIMEOUT` says. */
  rename(awaited: string): void {
    this.#awaited = awaited;
  }

  suspend(): void {
    clearTimeout(this.#timer);
  }

  /** Also ends whatever still runs under the signal. */
  close(): void {
    this.suspend();
    this.#outer?.removeEventListener('abort', this.#forward);
    this.#controller.abort();
  }
}

export function sleep(ms: number, signal: AbortSignal | undefined): Promise<void> {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const end = (): void => {
      clearTimeout(timer);
      signal?.removeEventListener('abort', end);
      if (signal?.aborted) reject(signal.reason);
      else resolve();
    };
    const timer = setTimeout(end, ms);
    signal?.addEventListener('abort', end);
  });
}
