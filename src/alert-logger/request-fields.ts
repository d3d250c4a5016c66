import type { AlertFields } from './options.ts';

interface RequestFacts {
  readonly method: string | undefined;
  readonly path: string | undefined;
  readonly route: unknown;
  readonly headers: Readonly<Record<string, string | string[] | undefined>>;
  /** Used if the request has no `x-request-id`. */
  readonly requestId?: unknown;
}

/** All that an alert learns of a request. Its query and its other headers may hold credentials. */
export function requestFields(request: RequestFacts): AlertFields {
  const { method, path, route, headers } = request;
  const [requestId] = [headers['x-request-id'] || request.requestId].flat();
  return { requestId, method, path: path?.split(/[?#]/, 1)[0], route };
}
