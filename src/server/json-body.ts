import type { Readable } from 'node:stream';
import { getHeapStatistics } from 'node:v8';
import type { FastifyRequest } from 'fastify';
import { decodeText } from '../base/encoding.ts';
import { BylawError, messageOf } from '../base/errors.ts';
import { parseExactJson } from '../base/exact-json.ts';
import { formatBytes, quote } from '../base/text.ts';
import { assertValueLimit } from '../model/validation/json-values.ts';
import type { Ticket } from './admission/ticket.ts';
import { HTTP_LIMITS } from './http-limits.ts';

export interface BodyLimit {
  bytes(request: FastifyRequest): number;
  /** The field of `Settings` that changes it, if one does. */
  readonly setting?: string;
  /** The route gets the bytes, and parses them itself. */
  readonly isRaw?: true;
}

declare module 'fastify' {
  interface FastifyContextConfig {
    /** Fastify's own `bodyLimit` is fixed at start, and cannot follow the snapshot. */
    body?: BodyLimit;
    optionalBody?: true;
  }
}

type Done = (error: Error | null, body?: unknown) => void;

const DEFAULT_LIMIT: BodyLimit = { bytes: () => HTTP_LIMITS.bodyBytes };
/** A body is in the heap several times over while it is parsed, stored and sent. */
const MAX_BYTES_FOR_HEAP = Math.floor(getHeapStatistics().heap_size_limit / 8 / 2 ** 20) * 2 ** 20;
/** A body up to this size is parsed before it waits for its turn, since it may name its tenant. */
const SMALL_BYTES = 64 * 1024;
const NO_BYTES: Buffer = Buffer.alloc(0);
const OPENING_BRACE = 0x7b;

/** The content-type parser for JSON. Every key is data, `__proto__` too. */
export function readJsonBody(request: FastifyRequest, payload: Readable, done: Done): void {
  refuseCompression(request);
  const limit = request.routeOptions.config.body ?? DEFAULT_LIMIT;
  const maxBytes = Math.min(limit.bytes(request), MAX_BYTES_FOR_HEAP);
  const declared = Number(request.headers['content-length']) || 0;
  if (declared > maxBytes) throw tooLarge(maxBytes, limit);
  new BodyReader(request.ticket, limit, done).read(payload, declared, maxBytes);
}

/** Reads one body within its request's share of memory, and hands it on in that request's turn. */
class BodyReader {
  readonly #ticket: Ticket;
  readonly #limit: BodyLimit;
  readonly #done: Done;
  #received = NO_BYTES;
  #length = 0;
  #isRefused = false;

  constructor(ticket: Ticket, limit: BodyLimit, done: Done) {
    this.#ticket = ticket;
    this.#limit = limit;
    this.#done = done;
  }

  read(payload: Readable, declared: number, maxBytes: number): void {
    this.#ticket.expect(declared, (error) => this.#refuse(error));
    // A caller that hangs up gets no answer, so there is nothing to do on an abort.
    payload.on('data', (chunk: Buffer) => this.#add(chunk, declared, maxBytes));
    payload.on('end', () => this.#end());
  }

  #add(chunk: Buffer, declared: number, maxBytes: number): void {
    if (this.#isRefused) return;
    const length = this.#length;
    this.#length += chunk.length;
    const refusal =
      this.#length > maxBytes ? tooLarge(maxBytes, this.#limit) : this.#ticket.receive(chunk);
    if (refusal) this.#refuse(refusal);
    else this.#received = length === 0 ? chunk : append(this.#received, length, chunk, declared);
  }

  #end(): void {
    if (this.#isRefused) return;
    if (this.#length > SMALL_BYTES) {
      this.#ticket.takeTurn(() => this.#parseAndWait());
    } else this.#parseAndWait();
  }

  /** Deciding takes a turn of its own, so that others are served between the two. */
  #parseAndWait(): void {
    const body = this.#parse();
    if (!this.#isRefused) this.#ticket.takeTurn(() => this.#handOn(body));
  }

  #parse(): unknown {
    const [received, length] = [this.#received, this.#length];
    const bytes = length === received.length ? received : received.subarray(0, length);
    this.#received = NO_BYTES;
    let body: unknown;
    try {
      body = this.#limit.isRaw ? bytes : parseJson(bytes);
    } catch (cause) {
      const message = `the body is not valid JSON: ${messageOf(cause)}`;
      this.#refuse(isTooLarge(cause) ? cause : new BylawError('VALIDATION_ERROR', message));
    }
    const refusal = this.#ticket.assignTenant(body);
    if (refusal) this.#refuse(refusal);
    return body;
  }

  #handOn(body: unknown): void {
    if (!this.#isRefused) this.#done(null, body);
  }

  #refuse(error: Error): void {
    this.#isRefused = true;
    this.#received = NO_BYTES;
    this.#ticket.endUpload();
    this.#done(error);
  }
}

/** Copies into one growing buffer: a list of one-byte chunks would dwarf the limit in memory. */
function append(buffer: Buffer, length: number, chunk: Buffer, declared: number): Buffer {
  const needed = length + chunk.length;
  const target = needed <= buffer.length ? buffer : Buffer.concat([buffer], declared || needed * 2);
  chunk.copy(target, length);
  return target;
}

function parseJson(bytes: Buffer): unknown {
  if (bytes.length === 0) throw new Error('it is empty');
  // Nearly every body is plain UTF-8, which needs only this one pass.
  const plain = bytes[0] === OPENING_BRACE && bytes[1] !== 0 ? bytes.toString() : undefined;
  const text = plain === undefined || plain.includes('\uFFFD') ? decodeText(bytes) : plain;
  assertValueLimit(text, 'the body');
  return parseExactJson(text);
}

function isTooLarge(error: unknown): error is BylawError {
  return error instanceof BylawError && error.code === 'PAYLOAD_TOO_LARGE';
}

function refuseCompression(request: FastifyRequest): void {
  const encoding = request.headers['content-encoding'];
  if (encoding === undefined || encoding.toLowerCase() === 'identity') return;
  const message = `the content encoding ${quote(encoding)} is not supported`;
  throw new BylawError('UNSUPPORTED_MEDIA_TYPE', message, { help: 'send the body uncompressed' });
}

function tooLarge(bytes: number, { setting }: BodyLimit): BylawError {
  const message = `the body is larger than the limit of ${formatBytes(bytes)}`;
  const help =
    bytes === MAX_BYTES_FOR_HEAP
      ? "that is an eighth of this node's heap, which --max-old-space-size in NODE_OPTIONS sets"
      : setting && `${setting} in Settings changes it`;
  return new BylawError('PAYLOAD_TOO_LARGE', message, { help });
}
