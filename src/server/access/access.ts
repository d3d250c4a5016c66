// Authentication and authorization. The guard here runs on every request: it finds the caller from
// its key and checks the route's roles. Routes check tenants with the functions of caller.ts.

import { isIPv4 } from 'node:net';
import type { FastifyContextConfig, FastifyRequest } from 'fastify';
import type { Clock } from '../../base/clock.ts';
import { BylawError } from '../../base/errors.ts';
import { quote } from '../../base/text.ts';
import { formatTimestamp } from '../../base/timestamp.ts';
import { KEY_PREFIX } from '../../model/access/api-key.ts';
import type { Role } from '../../model/access/roles.ts';
import type { SnapshotSource } from '../../runtime/snapshots/snapshot-source.ts';
import { AccessRefusal, ANONYMOUS, type Caller } from './caller.ts';
import { RunningKeys } from './keys.ts';
import { withOnBehalfOf } from './on-behalf-of.ts';

/** Who may call a node: under `--dev`, this machine; otherwise, whoever has a key. */
export type Access =
  { readonly kind: 'local' } | { readonly kind: 'bearer'; readonly adminToken: string | undefined };

/** Sets `request.caller`, and throws unless the request may go on. It runs before the body is read. */
export type AccessGuard = (request: FastifyRequest, config: FastifyContextConfig) => void;

const operator = (id: string): Caller => ({
  actor: { id, type: 'operator' },
  roles: ['admin'],
  tenants: undefined,
  isStillValid: () => true,
});

const ADMIN = operator('admin');
const DEVELOPER = operator('dev');

export function createAccessGuard(
  access: Access,
  source: SnapshotSource,
  clock: Clock,
): AccessGuard {
  const keys = new RunningKeys(source, clock);
  return (request, config) => {
    request.caller = ANONYMOUS;
    if (access.kind === 'local') refuseForeignCallers(request);
    if (config.public) return;
    const caller =
      access.kind === 'local' ? DEVELOPER : authenticate(request, access.adminToken, keys, source);
    // Set before the refusals, whose records name the key.
    request.caller = caller;
    if (keys.hasExpired(caller)) throw keyExpired(caller);
    if (!request.is404) authorize(caller, config);
    request.caller = withOnBehalfOf(caller, request.headers);
  };
}

/** The roles that may call a route that is not public. */
export function rolesOf(config: FastifyContextConfig | undefined): Role[] {
  return [...new Set<Role>([...(config?.roles ?? []), 'admin'])];
}

function authorize({ actor, roles, tenants }: Caller, config: FastifyContextConfig): void {
  if (!roles.some((role) => role === 'admin' || config.roles?.includes(role))) {
    const has = `the key ${quote(actor.id)} has ${roles.join(' and ') || 'none'}`;
    const needed = rolesOf(config).join(' or ');
    throw new AccessRefusal('role', `this route needs the role ${needed}, and ${has}`);
  }
  if (config.allTenants && tenants !== undefined) {
    const message = `this route covers every tenant, and the key ${quote(actor.id)} is limited to some`;
    throw new AccessRefusal('tenant', message);
  }
}

export function keyExpired({ actor, expiresAtMs = 0 }: Caller): AccessRefusal {
  const message = `the key ${quote(actor.id)} expired at ${formatTimestamp(expiresAtMs)}`;
  return new AccessRefusal('key_expired', message);
}

/** Never resolves the name: DNS rebinding relies on a name that resolves to loopback. */
export function isLoopback(host: string): boolean {
  if (isIPv4(host)) return host.startsWith('127.');
  return ['localhost', '::1', '[::1]'].includes(host.toLowerCase());
}

const AUTHORITY = /^(\[[^\]]*\]|[^:]*)(?::(\d{1,5}))?$/;

function loopbackPortOf(authority: string): string | undefined {
  const [, host = '', port = '80'] = AUTHORITY.exec(authority) ?? [];
  return isLoopback(host) ? port : undefined;
}

/** With no keys, any page open in the developer's browser could otherwise call the node. */
function refuseForeignCallers(request: FastifyRequest): void {
  const { host = '', origin } = request.headers;
  const port = loopbackPortOf(host);
  if (port === undefined) {
    throw new BylawError('FORBIDDEN', `a --dev node does not answer for the host ${quote(host)}`, {
      help: 'call it as localhost or 127.0.0.1',
    });
  }
  const { signedLink, ownCors } = request.routeOptions.config;
  if (signedLink || ownCors) return;
  if (origin !== undefined && loopbackPortOf(origin.replace(/^http:\/\//, '')) !== port) {
    throw new BylawError('FORBIDDEN', `a --dev node does not answer pages from ${quote(origin)}`);
  }
}

const BEARER = /^bearer +(\S+)$/i;

/**
 * Takes a time that depends only on the length of what was presented. `timingSafeEqual` would need
 * a digest in a new buffer for each request, which costs more than most decisions.
 */
function isSameSecret(presented: string, secret: string): boolean {
  let difference = presented.length ^ secret.length;
  const expected = difference === 0 ? secret : presented;
  for (let at = 0; at < presented.length; at++) {
    difference |= presented.charCodeAt(at) ^ expected.charCodeAt(at);
  }
  return difference === 0;
}

/** `X-Api-Key` comes first, as a client that sends both has another service's token in the other. */
function presentedKey({ headers, routeOptions }: FastifyRequest): string | undefined {
  const named = headers['x-api-key'];
  if (typeof named === 'string' && named && routeOptions.config.acceptsApiKeyHeader) return named;
  return BEARER.exec(headers.authorization ?? '')?.[1];
}

/** The key that let a request in. A `--dev` node checks none, so whatever was sent is no secret. */
export function callerKeyOf(request: FastifyRequest): string | undefined {
  const { id, type } = request.caller.actor;
  return id === DEVELOPER.actor.id && type === 'operator' ? undefined : presentedKey(request);
}

function authenticate(
  request: FastifyRequest,
  adminToken: string | undefined,
  keys: RunningKeys,
  source: SnapshotSource,
): Caller {
  const token = presentedKey(request);
  if (token === undefined) {
    throw new AccessRefusal('key_missing', 'this request needs a key', {
      help: 'send the header "Authorization: Bearer KEY"',
    });
  }
  if (adminToken && isSameSecret(token, adminToken)) return ADMIN;
  const caller = keys.callerFor(token);
  if (caller) return caller;
  // The key may well be good, and a client retries a 503 but not a 401.
  if (!source.engine && token.startsWith(KEY_PREFIX)) {
    throw new BylawError('NO_SNAPSHOT', 'this node has no snapshot yet, and so knows no keys');
  }
  throw new AccessRefusal('key_invalid', 'the key is not valid');
}
