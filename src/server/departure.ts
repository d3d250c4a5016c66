import { setTimeout } from 'node:timers/promises';
import type { FastifyReply } from 'fastify';
import type { Admission } from './admission/admission.ts';
import { HTTP_LIMITS } from './http-limits.ts';

/** The first step of a stop: the node goes on serving, while it sends its callers elsewhere. */
export class Departure {
  hasBegun = false;
  readonly #admission: Admission;
  #calledAtTick = Number.NEGATIVE_INFINITY;
  #acceptedAtTick = Number.NEGATIVE_INFINITY;

  constructor(admission: Admission) {
    this.#admission = admission;
  }

  onRequest(reply: FastifyReply, isProbe: boolean): void {
    if (this.hasBegun) reply.raw.shouldKeepAlive = false;
    if (!isProbe) this.#calledAtTick = this.#admission.ticks;
  }

  /** Its caller may send the next request now. */
  onAnswer(): void {
    this.#calledAtTick = this.#admission.ticks;
  }

  onConnection(): void {
    this.#acceptedAtTick = this.#admission.ticks;
  }

  /** Resolves after `delayMs`, and then once callers have stopped coming or have had their time. */
  async run(delayMs: number): Promise<void> {
    const { tickets, limits } = this.#admission;
    this.hasBegun = true;
    for (const { reply } of tickets) reply.raw.shouldKeepAlive = false;
    const endsAt = performance.now() + HTTP_LIMITS.departureMs;
    if (delayMs > 0) await setTimeout(delayMs);
    while (this.#hasCallers() && performance.now() < endsAt) await setTimeout(limits.tickMs);
  }

  /** A busy node may be far behind them, with their connections still in the kernel's queue. */
  #hasCallers(): boolean {
    const { ticks, limits, turns } = this.#admission;
    const quietMs = (ticks - this.#calledAtTick) * limits.tickMs;
    return quietMs < HTTP_LIMITS.quietMs || ticks - this.#acceptedAtTick < 2 || turns.waiting > 0;
  }
}
