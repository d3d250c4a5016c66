import { EventEmitter } from 'node:events';
import { pipeline, type Readable } from 'node:stream';
import type { Dispatcher } from 'undici';
import { BylawError, systemCodeOf } from '../../base/errors.ts';
import type { HeaderMap } from '../../model/gateway/gateway.ts';
import { decodersFor } from './body-streams.ts';
import type { HttpClient } from './http-client.ts';
import { OutboundError } from './outbound-error.ts';

/** undici takes this in place of an AbortSignal, which costs several times as much to make. */
export class Cancellation extends EventEmitter {
  aborted = false;

  cancel(): void {
    this.aborted = true;
    this.emit('abort');
  }
}

export interface UpstreamCall {
  /** An origin, with an optional base path. */
  readonly upstream: string;
  readonly method: string;
  /** Normalised. Empty for the base path itself. */
  readonly path: string;
  readonly query: string;
  /** Pass a copy: `callUpstream` changes them. */
  readonly headers: Record<string, HeaderMap[string]>;
  readonly body: Uint8Array | Readable | undefined;
  /** For the response headers, and for each gap between chunks of the body. 0 is no limit. */
  readonly timeoutMs: number;
  readonly cancellation: Cancellation;
  /** Closes the connection afterwards. */
  readonly reset?: boolean;
}

export interface UpstreamAnswer {
  readonly status: number;
  readonly headers: HeaderMap;
  readonly stream: Readable;
}

const TIME_OUTS = ['UND_ERR_HEADERS_TIMEOUT', 'UND_ERR_BODY_TIMEOUT', 'UND_ERR_CONNECT_TIMEOUT'];

const LOST_CONNECTION = ['UND_ERR_SOCKET', 'ECONNRESET', 'EPIPE'];
/** RFC 9110, section 9.2.2. */
const IDEMPOTENT = ['GET', 'HEAD', 'OPTIONS', 'PUT', 'DELETE'];

export const isIdempotent = (method: string): boolean => IDEMPOTENT.includes(method);

const ignore = (): void => {};

/** Says nothing of the upstream's address or of the cause, which are for the node's log. */
export function failureFor(cause: unknown): BylawError {
  return TIME_OUTS.includes(systemCodeOf(cause) ?? '')
    ? new BylawError('UPSTREAM_TIMEOUT', 'the upstream did not answer in time')
    : new BylawError('UPSTREAM_UNAVAILABLE', 'the upstream is unavailable');
}

/** Makes one attempt, and resolves as soon as the response headers arrive. */
export function callUpstream(
  dispatcher: Pick<Dispatcher, 'request' | 'dispatch'>,
  call: UpstreamCall,
): Promise<UpstreamAnswer> {
  const { upstream, query, headers, timeoutMs } = call;
  const slash = upstream.indexOf('/', 'https://'.length);
  const originEnd = slash < 0 ? upstream.length : slash;
  // undici names the upstream's host, and frames the body anew.
  headers.host = undefined;
  headers['transfer-encoding'] = undefined;
  const options: Dispatcher.RequestOptions = {
    origin: upstream.slice(0, originEnd),
    path: (upstream.slice(originEnd) + call.path || '/') + (query && `?${query}`),
    method: call.method,
    headers,
    body: call.body,
    signal: call.cancellation,
    headersTimeout: timeoutMs,
    bodyTimeout: timeoutMs,
    reset: call.reset,
  };
  return new Promise((resolve, reject) => {
    dispatcher.request(options, (error, answer) => {
      if (error) return reject(error);
      // The reader checks the stream for an error later. An unhandled one would end the process.
      const stream = answer.body.on('error', ignore);
      const { statusCode: status } = answer;
      if (status < 600) return resolve({ status, headers: answer.headers, stream });
      stream.destroy();
      reject(new OutboundError('connection', `the answer has the status ${status}`));
    });
  });
}

/**
 * An upstream may close a kept-alive connection just as a request is sent on it. So a request that
 * is safe to repeat, and got no byte of an answer, is sent once more, on a new connection.
 */
export function callUpstreamWithRetry(
  dispatcher: Dispatcher,
  spare: Pick<HttpClient, 'spareDispatcher'>,
  call: UpstreamCall,
): Promise<UpstreamAnswer> {
  const isRepeatable = isIdempotent(call.method) && (!call.body || call.body instanceof Uint8Array);
  if (!isRepeatable) return callUpstream(dispatcher, call);
  let hasAnswered = false;
  // `request` has no option that reports the first byte, but its handler is told of it.
  const dispatch: Dispatcher['dispatch'] = (options, handler) => {
    handler.onResponseStarted = () => {
      hasAnswered = true;
    };
    return dispatcher.dispatch(options, handler);
  };
  return callUpstream({ request: dispatcher.request, dispatch }, call).catch(
    async (cause: unknown) => {
      if (hasAnswered || !LOST_CONNECTION.includes(systemCodeOf(cause) ?? '')) throw cause;
      return callUpstream(await spare.spareDispatcher(), { ...call, reset: true });
    },
  );
}

/** Undefined if its content coding is not supported. */
export function decodedBody({ headers, stream }: UpstreamAnswer): Readable | undefined {
  // The pipeline passes an error on to the last stream, whose reader gets it.
  return decodersFor(headers)?.reduce<Readable>(
    (source, decoder) => pipeline(source, decoder, () => {}),
    stream,
  );
}
