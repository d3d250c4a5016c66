import { checkedDuration } from './connection.ts';
import { Deadline, sleep } from './deadline.ts';
import { NodeError } from './errors.ts';

const FIRST_PAUSE_MS = 100;
const MAX_PAUSE_MS = 5000;
const TRANSIENT_CODES = ['UNREACHABLE', 'TIMEOUT', 'NODE_STOPPING'];

export interface WaitOptions {
  readonly signal?: AbortSignal | undefined;
  /** The longest wait in all. By default it lasts until the node has an outcome. */
  readonly waitMs?: number | undefined;
}

/** Pauses between attempts, for longer each time, and gives up on an outage that lasts. */
export class Backoff {
  readonly #giveUpAfterMs: number;
  #pauseMs = FIRST_PAUSE_MS;
  #failingSince: number | undefined;

  constructor(giveUpAfterMs: number) {
    this.#giveUpAfterMs = giveUpAfterMs;
  }

  reset(): void {
    this.#pauseMs = FIRST_PAUSE_MS;
    this.#failingSince = undefined;
  }

  /** Pauses after a transient error. Throws any other, and one that has lasted too long. */
  afterFailure(error: unknown, signal: AbortSignal | undefined): Promise<void> {
    signal?.throwIfAborted();
    this.#failingSince ??= Date.now();
    if (!isTransient(error) || Date.now() - this.#failingSince >= this.#giveUpAfterMs) throw error;
    return this.#pause(signal);
  }

  afterAnswer(signal: AbortSignal): Promise<void> {
    this.#failingSince = undefined;
    return this.#pause(signal);
  }

  #pause(signal: AbortSignal | undefined): Promise<void> {
    const ms = this.#pauseMs * (0.5 + Math.random() / 2);
    this.#pauseMs = Math.min(this.#pauseMs * 2, MAX_PAUSE_MS);
    return sleep(ms, signal);
  }
}

function isTransient(error: unknown): boolean {
  if (!(error instanceof NodeError)) return false;
  const { code, status = 0 } = error;
  return TRANSIENT_CODES.includes(code) || status === 429 || status >= 500;
}

interface Poll<Value> {
  readonly awaited: string;
  readonly reconnectMs: number;
  read(signal: AbortSignal): Promise<Value>;
  isFinal(value: Value): boolean;
}

export function deadlineOf({ signal, waitMs }: WaitOptions, awaited: string): Deadline {
  const ms = checkedDuration('waitMs', waitMs ?? Number.POSITIVE_INFINITY);
  return new Deadline(signal).set(ms, awaited);
}

export async function poll<Value>(target: Poll<Value>, options: WaitOptions): Promise<Value> {
  const deadline = deadlineOf(options, target.awaited);
  const backoff = new Backoff(target.reconnectMs);
  try {
    for (;;) {
      const value = await target
        .read(deadline.signal)
        .catch((error) => backoff.afterFailure(error, deadline.signal));
      if (value === undefined) continue;
      if (target.isFinal(value)) return value;
      await backoff.afterAnswer(deadline.signal);
    }
  } finally {
    deadline.close();
  }
}
