import type { FastifyReply } from 'fastify';
import { BylawError } from '../base/errors.ts';
import { quote } from '../base/text.ts';
import type { Cors } from '../model/schema/api.ts';
import type { Headers } from './headers.ts';

/** What a page needs to act on the gateway's own answers, and on the links that it maps. */
const EXPOSED = [
  'retry-after',
  'www-authenticate',
  'deprecation',
  'sunset',
  'location',
  'link',
  'etag',
];
/** Each answer is checked too, so an origin that is removed can read nothing meanwhile. */
const PREFLIGHT_SECONDS = 600;
const PREFLIGHT_VARY = 'Origin, Access-Control-Request-Method, Access-Control-Request-Headers';

/**
 * Sets the headers that any answer to this request will have, an error too. They are never part of
 * a cached answer. True if the request was a preflight, which has then been answered.
 */
export function applyCors(
  reply: FastifyReply,
  { origins, credentials, exposeHeaders = [] }: Cors,
): boolean {
  const { method, headers } = reply.request;
  const { origin, 'access-control-request-method': wanted } = headers;
  const isPreflight = method === 'OPTIONS' && origin !== undefined && wanted !== undefined;
  reply.header('vary', isPreflight ? PREFLIGHT_VARY : 'Origin');
  if (origin === undefined) return false;
  // The compiler refuses "*" with credentials, but a node does not depend on that.
  const isOpen = !credentials && origins.includes('*');
  if (!isOpen && (origin === '*' || !origins.includes(origin))) {
    if (!isPreflight) return false;
    throw new BylawError('FORBIDDEN', `the API takes no calls from pages of ${quote(origin)}`, {
      help: 'add the origin to cors.origins of its Api',
    });
  }
  reply.header('access-control-allow-origin', isOpen ? '*' : origin);
  if (credentials) reply.header('access-control-allow-credentials', 'true');
  if (!isPreflight) {
    reply.header('access-control-expose-headers', [...EXPOSED, ...exposeHeaders].join(', '));
    return false;
  }
  // Which methods and headers a caller may use is for policies to say, on the request itself.
  reply.code(204).headers({
    'access-control-allow-methods': wanted,
    'access-control-allow-headers': headers['access-control-request-headers'] ?? 'x-api-key',
    'access-control-max-age': PREFLIGHT_SECONDS,
  });
  reply.send();
  return true;
}

/** Where an Api lists its origins, neither its upstream nor a policy can allow more. */
export function dropCorsHeaders(headers: Headers): void {
  for (const name of Object.keys(headers)) {
    if (name.startsWith('access-control-')) delete headers[name];
  }
}
