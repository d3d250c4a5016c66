import type { Socket } from 'node:net';
import type { FastifyReply } from 'fastify';
import type { AdmissionLimits } from './limits.ts';

const UNPACED_MS = 1000;
/** A refused body is still read. One for each this many bytes counts as a refusal, up to four. */
const [REFUSAL_BYTES, MAX_GAPS] = [128 * 1024, 4];

/**
 * Spaces out the refusals on one connection. Callers that ignore `Retry-After` would otherwise have
 * the node spend its time on refusing them.
 */
export class RefusalPacer {
  readonly #limits: AdmissionLimits;
  readonly #refusedAt = new WeakMap<Socket, number>();
  /** By key. */
  readonly #unpacedUntil = new Map<string | undefined, number>();

  constructor(limits: AdmissionLimits) {
    this.#limits = limits;
  }

  /** How long to hold this refusal back. */
  delayFor({ raw: { socket }, request }: FastifyReply): number {
    // It is pipelined, and waits behind another answer already.
    if (!socket) return 0;
    const now = performance.now();
    const key = request.caller?.actor.id;
    const last = this.#refusedAt.get(socket);
    // A caller that does not wait for answers opens a connection for each one that is held back.
    // That costs more than a small refusal, and probes queue behind those connections.
    if (last === undefined && socket.bytesWritten === 0) {
      this.#unpacedUntil.set(key, now + UNPACED_MS);
    }
    const bytes = Number(request.headers['content-length']) || 1;
    const gaps = Math.min(Math.ceil(bytes / REFUSAL_BYTES), MAX_GAPS);
    const isPaced = last !== undefined && (gaps > 1 || now >= (this.#unpacedUntil.get(key) ?? 0));
    const at = isPaced ? Math.max(now, last + gaps * this.#limits.refusalGapMs) : now;
    this.#refusedAt.set(socket, at);
    return at - now;
  }
}
