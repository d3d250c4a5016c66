import { type PollTiming, pollDelay } from './poll-delay.ts';

export interface PollerOptions {
  /** Never rejects. */
  readonly poll: () => Promise<void>;
  readonly timing: () => PollTiming;
  readonly random?: (() => number) | undefined;
}

/** Runs polls one at a time: by a timer, and whenever one is asked for. */
export class Poller {
  readonly #options: PollerOptions;
  readonly #waiting = new Set<(reason: Error) => void>();
  #running: Promise<void> = Promise.resolve();
  #queued: Promise<void> | undefined;
  #timer: NodeJS.Timeout | undefined;
  #repeats = false;
  #stopped = false;

  constructor(options: PollerOptions) {
    this.#options = options;
  }

  get stopped(): boolean {
    return this.#stopped;
  }

  /** A poll under way may have read the registry already, so callers share the one after it. */
  now(): Promise<void> {
    this.#queued ??= this.#running.then(() => {
      this.#queued = undefined;
      this.#running = this.#pollAndSchedule();
      return this.#running;
    });
    return this.#queued;
  }

  /** Resolves after the first poll. */
  start(): Promise<void> {
    this.#repeats = true;
    return this.now();
  }

  async stop(): Promise<void> {
    this.#stopped = true;
    clearTimeout(this.#timer);
    for (const reject of this.#waiting) reject(new Error('the node is stopping'));
    await (this.#queued ?? this.#running);
  }

  /** For the steps of a poll that `stop` must not wait for. */
  unlessStopped<Result>(step: () => Promise<Result>): Promise<Result> {
    return new Promise((resolve, reject) => {
      if (this.#stopped) throw new Error('the node is stopping');
      this.#waiting.add(reject);
      step()
        .finally(() => this.#waiting.delete(reject))
        .then(resolve, reject);
    });
  }

  async #pollAndSchedule(): Promise<void> {
    const { poll, timing, random = Math.random } = this.#options;
    clearTimeout(this.#timer);
    if (!this.#stopped) await poll();
    if (this.#stopped || !this.#repeats) return;
    this.#timer = setTimeout(() => void this.now(), pollDelay(timing(), random())).unref();
  }
}
