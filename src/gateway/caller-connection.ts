import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from 'node:http';
import { Socket } from 'node:net';
import { type Readable, Transform } from 'node:stream';
import type { FastifyReply } from 'fastify';
import { isEventStream } from '../runtime/outbound/header-values.ts';
import { Cancellation } from '../runtime/outbound/upstream.ts';
import { dropCorsHeaders } from './cors.ts';
import type { Headers } from './headers.ts';
import type { GatewayOutcome } from './metrics.ts';

export interface OutgoingAnswer {
  readonly status: number;
  readonly headers: Headers;
  readonly body: Uint8Array | Readable;
}

/** Called with the bytes of the request and response bodies so far. It must not reject. */
export type ByteMeter = (bytes: number) => Promise<void>;

/** A cache in front of the gateway does not know that these are credentials. */
const VARY = 'X-Api-Key, X-Api-Version';

export function hasBody({ headers }: IncomingMessage): boolean {
  return headers['transfer-encoding'] !== undefined || Number(headers['content-length']) > 0;
}

/** Most bodies arrive with their headers, and reading one at once costs far less than a pipe. */
function takeIfArrived(stream: Readable, length: number): Buffer | undefined {
  if (length === 0 || stream.readableLength !== length) return undefined;
  const bytes = stream.read() as Buffer;
  stream.resume();
  return bytes;
}

/**
 * Node closes a connection that is not kept alive as soon as the answer is sent. That resets a caller
 * who is still sending, and loses it the answer. So only the sending half is closed until the upload
 * has ended (RFC 9112, section 9.6). The time-out of a request bounds that.
 */
function closeAfterUpload(request: IncomingMessage): void {
  const { socket } = request;
  socket.destroySoon = () => {
    const close = (): void => Socket.prototype.destroySoon.call(socket);
    if (request.complete) return close();
    socket.end();
    request.once('end', close);
  };
}

/** The connection to the caller: the bodies that cross it, and their sizes. */
export class CallerConnection {
  /** Fires if the response closes while the call to the upstream may still be open. */
  readonly cancellation = new Cancellation();
  meter: ByteMeter | undefined;
  bytes = 0;
  readonly #reply: FastifyReply;
  readonly #request: IncomingMessage;
  readonly #response: ServerResponse;
  readonly #hasCors: boolean;
  #isRelaying = false;
  #unfinished: GatewayOutcome = 'cancelled';

  /** `onClose` gets the reason if the answer was not sent completely. */
  constructor(
    reply: FastifyReply,
    hasCors: boolean,
    onClose: (unfinished: GatewayOutcome | undefined) => void,
  ) {
    this.#reply = reply;
    this.#hasCors = hasCors;
    this.#request = reply.request.raw;
    this.#response = reply.raw;
    this.#response.on('close', () => {
      onClose(this.#response.writableFinished ? undefined : this.#unfinished);
      const isDone = this.#isRelaying && this.#response.writableFinished && this.#request.complete;
      if (!isDone) this.cancellation.cancel();
      if (!this.#request.complete) this.#request.unpipe().resume();
      void this.meter?.(this.bytes);
    });
  }

  /** The whole body of the request, if it is there already. */
  takeUpload(): Buffer | undefined {
    const bytes = takeIfArrived(this.#request, Number(this.#request.headers['content-length']));
    this.bytes += bytes?.length ?? 0;
    return bytes;
  }

  /** undici destroys a body that it cannot send, and the caller must still get an answer. */
  upload(): Readable {
    const upload = this.#countingStream(false).on('error', () => {});
    // Many callers read no answer until they have sent everything.
    upload.on('close', () => this.#request.unpipe(upload).resume());
    return this.#request.pipe(upload);
  }

  /** If a streamed answer fails, even before its first byte, the connection is closed. */
  async send({ status, headers, body }: OutgoingAnswer): Promise<void> {
    const isWhole = body instanceof Uint8Array;
    const isEmpty = this.#request.method === 'HEAD' || status === 204 || status === 304;
    if (isWhole && !isEmpty) headers['content-length'] = String(body.length);
    // Charged first, so that the caller's next request finds these bytes counted.
    const length = isEmpty ? 0 : Number(headers['content-length']) || 0;
    const response = this.#response;
    if (this.meter && !response.destroyed) await this.meter(this.bytes + length);
    if (response.destroyed) return;
    this.#writeHead(status, headers);
    if (isWhole) this.#end(body, length);
    else this.#relay(body, length);
  }

  #end(body: Uint8Array, length: number): void {
    this.bytes += length;
    this.#response.end(body);
  }

  #relay(body: Readable, length: number): void {
    this.#isRelaying = true;
    const arrived = body.errored ? undefined : takeIfArrived(body, length);
    if (arrived) this.#end(arrived, length);
    else if (body.errored) this.#abortResponse();
    else {
      body.on('error', () => this.#abortResponse());
      (this.meter ? body.pipe(this.#countingStream(true)) : body).pipe(this.#response);
    }
  }

  #abortResponse(): void {
    this.#unfinished = 'upstream_failed';
    this.#response.destroy();
  }

  #writeHead(status: number, headers: Headers): void {
    const { vary, ...own } = this.#reply.getHeaders();
    headers.vary = [headers.vary, vary, VARY].filter(Boolean).join(', ');
    if (this.#hasCors) dropCorsHeaders(headers);
    if (!this.#request.complete && hasBody(this.#request)) closeAfterUpload(this.#request);
    // Node rejects a Content-Disposition that is not ASCII if it comes after the length.
    const length = headers['content-length'];
    if (length !== undefined && headers['content-disposition'] !== undefined) {
      delete headers['content-length'];
      headers['content-length'] = length;
    }
    const all = Object.assign(headers, own) as OutgoingHttpHeaders;
    this.#response.writeHead(status, all);
    this.#reply.hijack();
    if (isEventStream(headers)) this.#response.flushHeaders();
  }

  #countingStream(chargesAtEnd: boolean): Transform {
    return new Transform({
      transform: (chunk: Buffer, _encoding, done) => {
        this.bytes += chunk.length;
        done(null, chunk);
      },
      flush: (done) => {
        if (chargesAtEnd && this.meter) void this.meter(this.bytes).then(() => done());
        else done();
      },
    });
  }
}
