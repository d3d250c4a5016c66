import { AsyncLocalStorage } from 'node:async_hooks';
import { randomUUID } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { ArgumentsHost } from '@nestjs/common';
import type { AlertLogger } from './alert-logger.ts';
import { propertyOf, tryOr } from './capture.ts';
import type { AlertFields } from './options.ts';
import { requestFields } from './request-fields.ts';

/** Express's request, or Fastify's. */
interface Request extends Pick<IncomingMessage, 'method' | 'url' | 'headers'> {
  readonly id?: unknown;
  readonly originalUrl?: string;
  readonly route?: { readonly path?: unknown };
  readonly routeOptions?: { readonly url?: string };
}

/** The request that the running code serves. */
export const currentRequest = new AsyncLocalStorage<WatchedRequest | undefined>();

function statusOf(error: unknown): number {
  const status = propertyOf(error, 'status') ?? propertyOf(error, 'statusCode');
  return typeof status === 'number' ? status : 500;
}

/** Reports by the response's status, since the application's filters decide what an error means. */
class WatchedRequest {
  readonly #request: Request;
  readonly #response: ServerResponse;
  readonly #logger: AlertLogger;
  readonly #ownId = randomUUID();
  #error: unknown;
  #isReported = false;

  constructor(request: Request, response: ServerResponse, logger: AlertLogger) {
    this.#request = request;
    this.#response = response;
    this.#logger = logger;
    // In the answer too, so that a caller can quote it.
    if (!response.headersSent && this.fields().requestId === this.#ownId) {
      response.setHeader('x-request-id', this.#ownId);
    }
    response.once('close', () => {
      if (response.headersSent) this.#report(response.statusCode);
      else if (this.#error !== undefined) this.#report(statusOf(this.#error));
    });
  }

  failed(error: unknown): void {
    this.#error = error;
    // The status cannot show this error: the response has started, or the client has gone.
    if (this.#response.headersSent || this.#response.destroyed) this.#report(statusOf(error));
  }

  fields(): AlertFields {
    const { method, url, originalUrl, headers, id, route, routeOptions } = this.#request;
    const answered = this.#response.getHeader('x-request-id');
    // An id that the application gives, however late, is the one in its own logs.
    const requestId = [answered, id].find((one) => one && one !== this.#ownId) ?? this.#ownId;
    const pattern = route?.path ?? routeOptions?.url;
    return requestFields({ method, path: originalUrl ?? url, headers, route: pattern, requestId });
  }

  #report(status: number): void {
    if (status < 500 || this.#isReported) return;
    this.#isReported = true;
    const fields: AlertFields = { ...tryOr(() => this.fields(), {}), status };
    const title = `${fields.method} ${fields.route ?? 'request'} failed`;
    this.#logger.error(title, this.#error ?? `The answer had status ${status}`, { fields });
  }
}

/** Finds or creates the `WatchedRequest` of an HTTP request. Other kinds of call have none. */
export function requestWatcherFor(
  logger: AlertLogger,
): (host: ArgumentsHost) => WatchedRequest | undefined {
  const requests = new WeakMap<ServerResponse, WatchedRequest>();
  const find = (host: ArgumentsHost): WatchedRequest => {
    const http = host.switchToHttp();
    const reply = http.getResponse<ServerResponse & { raw?: ServerResponse }>();
    const response = reply.raw ?? reply;
    const watched =
      requests.get(response) ?? new WatchedRequest(http.getRequest(), response, logger);
    requests.set(response, watched);
    return watched;
  };
  return (host) => (host.getType() === 'http' ? tryOr(() => find(host), undefined) : undefined);
}
