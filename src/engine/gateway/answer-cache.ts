import { isAhead } from '../../base/clock-step.ts';
import type {
  AnswerCachePort,
  AnswerHead,
  CacheInstruction,
  GatewayCall,
  WholeAnswer,
} from '../../model/gateway/gateway.ts';
import { LIMITS } from '../../model/limits.ts';
import { ageOf } from './cache-rules.ts';

interface CachedAnswer {
  readonly answer: WholeAnswer;
  readonly resource: string;
  readonly storedAtMs: number;
  readonly expiresAtMs: number;
  readonly bytes: number;
}

/** Counted for every entry, so that the number of empty answers is bounded too. */
const ENTRY_OVERHEAD_BYTES = 1024;

/** A read that is still under way after this many later writes is rare enough to be kept. */
const RECENT_WRITES = 1000;
const SAFE_METHODS = ['GET', 'HEAD', 'OPTIONS'];

/** A path with any query, for every consumer of a version. */
export const resourceOf = ({ consumer }: GatewayCall, path: string): string =>
  `${consumer.api} ${consumer.version} ${path}`;

/** The answers that one node keeps for one snapshot. The least recently used is evicted first. */
export class AnswerCache implements AnswerCachePort {
  readonly #entries = new Map<string, CachedAnswer>();
  readonly #keysOf = new Map<string, Set<string>>();
  readonly #writtenAtMs = new Map<string, number>();
  readonly #maxBytes: number;
  #bytes = 0;
  #isInUse = false;

  constructor(maxBytes: number = LIMITS.gatewayCacheBytes) {
    this.#maxBytes = maxBytes;
  }

  get(key: string, nowMs: number): WholeAnswer | undefined {
    this.#isInUse = true;
    const entry = this.#remove(key);
    if (!entry || nowMs >= entry.expiresAtMs || isAhead(entry.storedAtMs, nowMs)) return undefined;
    this.#add(key, entry);
    const { answer, storedAtMs } = entry;
    const age = Math.floor(ageOf(answer.headers) + Math.max(0, nowMs - storedAtMs) / 1000);
    return { ...answer, headers: { ...answer.headers, age: String(age) } };
  }

  /** `nowMs` is when the request began. */
  put({ key, resource, ttlMs }: CacheInstruction, whole: WholeAnswer, nowMs: number): void {
    const writtenAtMs = this.#writtenAtMs.get(resource) ?? -Infinity;
    if (writtenAtMs > nowMs && writtenAtMs < nowMs + ttlMs) return;
    const bytes =
      ENTRY_OVERHEAD_BYTES + JSON.stringify([resource, whole.headers]).length + whole.body.length;
    if (bytes > this.#maxBytes) return;
    // A copy, since a small buffer may be a view that keeps a far larger one alive.
    const answer = { ...whole, body: new Uint8Array(whole.body) };
    this.#remove(key);
    this.#add(key, { answer, resource, storedAtMs: nowMs, expiresAtMs: nowMs + ttlMs, bytes });
    for (const oldest of this.#entries.keys()) {
      if (this.#bytes <= this.#maxBytes) return;
      this.#remove(oldest);
    }
  }

  /** After a write that succeeded, forgets its path, and the `others` that its answer names. */
  invalidate(
    call: GatewayCall,
    { status }: AnswerHead,
    nowMs: number,
    others: () => string[] = () => [],
  ): void {
    if (!this.#isInUse || status >= 400 || SAFE_METHODS.includes(call.method)) return;
    for (const path of [call.path, ...others()]) {
      const resource = resourceOf(call, path);
      for (const key of this.#keysOf.get(resource) ?? []) this.#remove(key);
      this.#writtenAtMs.delete(resource);
      const [oldest = ''] = this.#writtenAtMs.set(resource, nowMs).keys();
      if (this.#writtenAtMs.size > RECENT_WRITES) this.#writtenAtMs.delete(oldest);
    }
  }

  #add(key: string, entry: CachedAnswer): void {
    this.#keysOf.set(
      entry.resource,
      (this.#keysOf.get(entry.resource) ?? new Set<string>()).add(key),
    );
    this.#entries.set(key, entry);
    this.#bytes += entry.bytes;
  }

  #remove(key: string): CachedAnswer | undefined {
    const entry = this.#entries.get(key);
    if (!entry) return undefined;
    this.#entries.delete(key);
    this.#bytes -= entry.bytes;
    const keys = this.#keysOf.get(entry.resource);
    if (keys?.delete(key) && keys.size === 0) this.#keysOf.delete(entry.resource);
    return entry;
  }
}
