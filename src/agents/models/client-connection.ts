import type { OutgoingHttpHeaders, ServerResponse } from 'node:http';
import type { Readable } from 'node:stream';
import type { FastifyReply } from 'fastify';
import { closeSignalOf } from '../../base/close-signal.ts';

/** Well within the idle time-outs of load balancers. */
const KEEP_ALIVE_MS = 10_000;
const KEEP_ALIVE = ': keep-alive\n\n';

/** The connection to the program that called the proxy. */
export class ClientConnection {
  /** Fires when the response closes, for whatever reason. */
  readonly signal: AbortSignal;
  readonly isKeyValid: () => boolean;
  readonly #reply: FastifyReply;
  readonly #response: ServerResponse;

  constructor(reply: FastifyReply, isKeyValid: () => boolean) {
    this.signal = closeSignalOf(reply.raw);
    this.isKeyValid = isKeyValid;
    this.#reply = reply;
    this.#response = reply.raw;
  }

  get hasLeft(): boolean {
    return this.signal.aborted && !this.#response.writableFinished;
  }

  /** For the head of any answer, an error too. */
  setHeaders(headers: Readonly<Record<string, string | number>>): void {
    this.#reply.headers(headers);
  }

  send(status: number, type: string, body: string | Buffer): void {
    this.#writeHead(status, { 'content-type': type, 'content-length': Buffer.byteLength(body) });
    this.#response.end(body);
  }

  /** A comment is sent now and then, since events may be held for minutes. */
  openStream(status: number): void {
    this.#writeHead(status, { 'content-type': 'text/event-stream', 'x-accel-buffering': 'no' });
    this.#response.flushHeaders();
    const timer = setInterval(() => {
      if (!this.#response.writableEnded) this.write(KEEP_ALIVE);
    }, KEEP_ALIVE_MS);
    if (this.signal.aborted) clearInterval(timer);
    this.#response.once('close', () => clearInterval(timer));
  }

  /** `source` is paused while the client has to catch up. */
  write(text: string, source?: Readable): void {
    if (text === '' || this.#response.write(text) || !source) return;
    source.pause();
    this.#response.once('drain', () => source.resume());
  }

  /** A client that has stopped reading would not get an error either. */
  closeIfStalled(): void {
    if (this.#response.writableNeedDrain) this.#response.destroy();
  }

  /** For a client that has left. */
  abandon(): void {
    this.#reply.hijack();
  }

  end(text: string): void {
    this.#response.end(text);
  }

  #writeHead(status: number, own: OutgoingHttpHeaders): void {
    const common = { 'cache-control': 'no-store', 'x-content-type-options': 'nosniff' };
    const set = this.#reply.hijack().getHeaders() as OutgoingHttpHeaders;
    this.#response.writeHead(status, { ...set, ...common, ...own });
  }
}
