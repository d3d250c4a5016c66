// Tells a call that failed because this node was overloaded from one that the other side failed.
// Callers can overload a node, so the first must not open a breaker or let a policy fail open.

import type { OutboundError } from './outbound-error.ts';

const TICK_MS = 20;
/** A shorter stall is the ordinary jitter of a busy machine. */
const MIN_STALL_MS = 100;
/** Of a call's time limit. Stalls that add up to less leave a healthy service time to answer. */
const STALLED_SHARE = 0.25;

/** The node has run out of sockets or memory. A lookup that can open no file gives `EBUSY`. */
const EXHAUSTED = /^(EMFILE|ENFILE|ENOBUFS|ENOMEM|EBUSY)$/;
/** What comes of keeping the other side waiting. Our own time-out has no code. */
const AFTER_WAITING = /^(|ECONNRESET|EPIPE|UND_ERR_SOCKET|UND_ERR_CONNECT_TIMEOUT)$/;

/** Adds up how long the event loop is stalled. One timer serves all calls, and only while they last. */
class StallMeter {
  #calls = 0;
  #timer: NodeJS.Timeout | undefined;
  #tickedAt = 0;
  #totalMs = 0;

  /** With the stall that is ending now, whose tick may not have run yet. */
  get totalMs(): number {
    const lateMs = performance.now() - this.#tickedAt - TICK_MS;
    return this.#totalMs + (lateMs > TICK_MS ? lateMs : 0);
  }

  hold(): void {
    if (this.#calls++ > 0) return;
    this.#tickedAt = performance.now();
    this.#timer = setInterval(() => {
      this.#totalMs = this.totalMs;
      this.#tickedAt = performance.now();
    }, TICK_MS).unref();
  }

  release(): void {
    if (--this.#calls === 0) clearInterval(this.#timer);
  }
}

const meter = new StallMeter();

/** Make one as a call starts, and `end` it whatever comes of the call. */
export class OverloadWatch {
  readonly #timeoutMs: number;
  readonly #startedAt = performance.now();
  readonly #stalledBeforeMs: number;

  constructor(timeoutMs: number) {
    meter.hold();
    this.#timeoutMs = timeoutMs;
    this.#stalledBeforeMs = meter.totalMs;
  }

  /** Whether the node itself may have caused the failure. Ask as soon as it is caught. */
  explains({ kind, status, systemCode = '' }: OutboundError): boolean {
    if (EXHAUSTED.test(systemCode)) return true;
    if (kind !== 'connection' || status !== undefined || !AFTER_WAITING.test(systemCode))
      return false;
    // Timers run before sockets are read, so a late time-out may have overtaken the answer.
    const lateMs = performance.now() - this.#startedAt - this.#timeoutMs;
    const stalledMs = meter.totalMs - this.#stalledBeforeMs;
    return (
      lateMs > MIN_STALL_MS || stalledMs > Math.max(MIN_STALL_MS, this.#timeoutMs * STALLED_SHARE)
    );
  }

  end(): void {
    meter.release();
  }
}
