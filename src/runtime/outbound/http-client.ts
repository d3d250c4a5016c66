// Calls to the services that documents name, and the secrets that those calls use. Every connection
// passes the address guard; circuit breakers and retry delays are here for callers to apply.

import type { Dispatcher } from 'undici';
import type { Clock } from '../../base/clock.ts';
import { VERSION } from '../../base/package.ts';
import { formatBytes } from '../../base/text.ts';
import type { TraceContext } from '../../model/audit/trace-context.ts';
import { LIMITS } from '../../model/limits.ts';
import { type AddressRange, parseRange } from './address-guard.ts';
import { Breakers } from './breaker.ts';
import { guardedDispatcher } from './guarded-dial.ts';
import { kindOfStatus, OutboundError, toOutboundError } from './outbound-error.ts';
import { type GuardedProxy, readGuardedProxy } from './proxy-setting.ts';
import { parseRetryAfter } from './retry.ts';

export interface OutboundRequest {
  readonly url: string;
  /** By default, POST. */
  readonly method?: Dispatcher.HttpMethod;
  readonly headers?: Readonly<Record<string, string>>;
  readonly body?: string | Uint8Array;
  /** For the whole call, from the lookup to the last byte. */
  readonly timeoutMs: number;
  readonly maxResponseBytes?: number;
  /** Truncates a longer body instead of failing, for a caller that needs only the status. */
  readonly truncate?: boolean;
  readonly trace?: TraceContext | undefined;
  readonly signal?: AbortSignal | undefined;
}

export interface OutboundResponse {
  readonly status: number;
  readonly headers: Readonly<Record<string, string | string[] | undefined>>;
  readonly body: Buffer;
}

export interface OutboundOptions {
  /** The values of `--allow-net`. */
  readonly allowNet?: readonly string[] | undefined;
  readonly clock?: Clock;
  /** Calls that wait for an answer do not keep the process alive. */
  readonly inBackground?: boolean;
}

export const isSuccess = (status: number): boolean => status >= 200 && status < 300;

/**
 * Makes every HTTP call that a document configures. Any failure is thrown as an `OutboundError`.
 */
export class HttpClient {
  /** For `guardedLookup`, in protocols other than HTTP. */
  readonly allowed: readonly AddressRange[];
  readonly breakers: Breakers;
  readonly inBackground: boolean;
  readonly #clock: Clock;
  readonly #proxy: GuardedProxy | undefined = readGuardedProxy(process.env);
  #dispatcher: Promise<Dispatcher> | undefined;
  #spare: Promise<Dispatcher> | undefined;

  constructor({ allowNet = [], clock = Date.now, inBackground = false }: OutboundOptions = {}) {
    this.allowed = allowNet.map(parseRange);
    this.breakers = new Breakers(clock);
    this.inBackground = inBackground;
    this.#clock = clock;
  }

  /** Guarded, but with no deadline or size limit: for a caller that streams. */
  dispatcher(): Promise<Dispatcher> {
    this.#dispatcher ??= guardedDispatcher(this.allowed, this.inBackground, this.#proxy);
    return this.#dispatcher;
  }

  /** The same with a pool of its own, for a retry that must not meet another stale connection. */
  spareDispatcher(): Promise<Dispatcher> {
    this.#spare ??= guardedDispatcher(this.allowed, this.inBackground, this.#proxy);
    return this.#spare;
  }

  /** Throws unless the status is 2xx. */
  async call(request: OutboundRequest): Promise<OutboundResponse> {
    const response = await this.send(request);
    if (!isSuccess(response.status)) throw this.errorFor(response);
    return response;
  }

  /**
   * Returns the response whatever its status, for a service that explains its errors in the body.
   */
  async send(request: OutboundRequest): Promise<OutboundResponse> {
    const dispatcher = await this.dispatcher();
    const { timeoutMs, signal } = request;
    if (signal?.aborted) throw new OutboundError('connection', 'the call was cancelled');
    const stop = new AbortController();
    // undici ignores the signal while it connects, so the call is also raced against it.
    const stopped = new Promise<never>((_, reject) => {
      stop.signal.onabort = () => reject(stop.signal.reason);
    });
    const end = (why: string): void => stop.abort(new OutboundError('connection', why));
    const cancel = (): void => end('the call was cancelled');
    const timer = setTimeout(end, timeoutMs, `no complete answer came within ${timeoutMs} ms`);
    if (this.inBackground) timer.unref();
    signal?.addEventListener('abort', cancel);
    try {
      return await Promise.race([stopped, sendRequest(dispatcher, request, stop.signal)]);
    } catch (error) {
      throw toOutboundError(error);
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener('abort', cancel);
    }
  }

  errorFor({ status, headers }: OutboundResponse): OutboundError {
    const retryAfterMs = parseRetryAfter(headers, this.#clock());
    const isRedirect = status >= 300 && status < 400;
    const message = `the answer has status ${status}${isRedirect ? '; no redirect is followed' : ''}`;
    return new OutboundError(kindOfStatus(status), message, { status, retryAfterMs });
  }

  /** Ends the calls that are still open. */
  async close(): Promise<void> {
    for (const dispatcher of [this.#dispatcher, this.#spare]) await (await dispatcher)?.destroy();
  }
}

async function sendRequest(
  dispatcher: Dispatcher,
  request: OutboundRequest,
  signal: AbortSignal,
): Promise<OutboundResponse> {
  const url = URL.parse(request.url);
  if (!url || !/^https?:$/.test(url.protocol) || url.username || url.password) {
    throw new OutboundError('configuration', 'the URL must be https://, with no user or password');
  }
  const headers = new Map([['user-agent', `Bylaw/${VERSION}`]]);
  for (const [name, value] of Object.entries({ ...request.trace?.headers, ...request.headers })) {
    headers.set(name.toLowerCase(), value);
  }
  const response = await dispatcher.request({
    origin: url.origin,
    path: url.pathname + url.search,
    method: request.method ?? 'POST',
    headers,
    body: request.body,
    signal,
  });
  const body = await readBody(response, request);
  return { status: response.statusCode, headers: response.headers, body };
}

/** An oversized error body is truncated, so that the status still decides the kind of error. */
async function readBody(
  { statusCode: status, body }: Dispatcher.ResponseData,
  { maxResponseBytes: limit = LIMITS.outboundAnswerBytes, truncate }: OutboundRequest,
): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let bytes = 0;
  for await (const chunk of body) {
    chunks.push(chunk);
    bytes += chunk.length;
    if (bytes <= limit) continue;
    if (truncate || !isSuccess(status)) return Buffer.concat(chunks, limit);
    const message = `the answer is larger than the limit of ${formatBytes(limit)}`;
    throw new OutboundError('rejected', message, { status });
  }
  return Buffer.concat(chunks);
}
