import type {
  AnswerCachePort,
  AnswerHead,
  CacheOrder,
  HeaderMap,
  WholeAnswer,
} from '../model/gateway/gateway.ts';
import { LIMITS } from '../model/limits.ts';
import { itemsOf } from './headers.ts';

interface Entry {
  readonly answer: WholeAnswer;
  readonly storedAtMs: number;
  readonly expiresAtMs: number;
  readonly bytes: number;
}

/** So that many empty answers are bounded too. */
const BYTES_FOR_AN_ENTRY = 1024;

const ageOf = (headers: HeaderMap): number => Math.max(0, Number(headers.age) || 0);

/** A policy's order, cut down to what the caller and the upstream allow. */
export function permittedOrder(
  order: CacheOrder,
  request: HeaderMap,
  { headers }: AnswerHead,
): CacheOrder | undefined {
  const directives = itemsOf(headers['cache-control']);
  if (itemsOf(request['cache-control']).includes('no-store')) return undefined;
  const given = (name: string): string | undefined =>
    directives.find((one) => one.startsWith(`${name}=`))?.replace(/^.*?=|"/g, '');
  const seconds = Number(given('s-maxage') ?? given('max-age') ?? Infinity) - ageOf(headers);
  return seconds > 0 ? { ...order, ttlMs: Math.min(order.ttlMs, seconds * 1000) } : undefined;
}

/** The answers that one node keeps for one snapshot. The least recently used go first. */
export class AnswerCache implements AnswerCachePort {
  readonly #entries = new Map<string, Entry>();
  readonly #mostBytes: number;
  #bytes = 0;

  constructor(mostBytes: number = LIMITS.gatewayCacheBytes) {
    this.#mostBytes = mostBytes;
  }

  get(key: string, nowMs: number): WholeAnswer | undefined {
    const entry = this.#remove(key);
    if (!entry || nowMs >= entry.expiresAtMs) return undefined;
    this.#add(key, entry);
    const { answer, storedAtMs } = entry;
    const age = Math.floor(ageOf(answer.headers) + Math.max(0, nowMs - storedAtMs) / 1000);
    return { ...answer, headers: { ...answer.headers, age: String(age) } };
  }

  put({ key, ttlMs }: CacheOrder, whole: WholeAnswer, nowMs: number): void {
    const bytes = BYTES_FOR_AN_ENTRY + JSON.stringify(whole.headers).length + whole.body.length;
    if (bytes > this.#mostBytes) return;
    // A copy, since a small buffer may be a view that keeps a far larger one alive.
    const answer = { ...whole, body: new Uint8Array(whole.body) };
    this.#remove(key);
    this.#add(key, { answer, storedAtMs: nowMs, expiresAtMs: nowMs + ttlMs, bytes });
    for (const oldest of this.#entries.keys()) {
      if (this.#bytes <= this.#mostBytes) return;
      this.#remove(oldest);
    }
  }

  #add(key: string, entry: Entry): void {
    this.#entries.set(key, entry);
    this.#bytes += entry.bytes;
  }

  #remove(key: string): Entry | undefined {
    const entry = this.#entries.get(key);
    this.#entries.delete(key);
    this.#bytes -= entry?.bytes ?? 0;
    return entry;
  }
}
