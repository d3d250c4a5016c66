import { BylawError } from '../../base/errors.ts';
import { quote } from '../../base/text.ts';
import type { AgentContext } from '../../model/access/api-key.ts';
import type { Role } from '../../model/access/roles.ts';
import type { Actor } from '../../model/audit/audit-event.ts';

declare module 'fastify' {
  interface FastifyContextConfig {
    /** The roles that may call the route besides `admin`. With none, it is for `admin` alone. */
    roles?: readonly Role[];
    /** The answer covers every tenant, so a key that is limited to some is refused. */
    allTenants?: true;
    /** A route needs a key unless it says this, so none is left open by oversight. */
    public?: true;
    /** Skips the Origin check: the URL is the credential, and its form sends `Origin: null`. */
    signedLink?: true;
    /** Skips the Origin check: it needs a key even under `--dev`, and an Api lists its origins. */
    ownCors?: true;
    /** The key may come as `X-Api-Key`, which is how some model SDKs send it. */
    acceptsApiKeyHeader?: true;
  }

  interface FastifyRequest {
    /** On a public route it is `ANONYMOUS`, with no role and no tenant. */
    caller: Caller;
  }
}

export interface Caller {
  readonly actor: Actor;
  readonly roles: readonly Role[];
  /** Undefined for a key that is not limited to tenants. */
  readonly tenants: readonly string[] | undefined;
  /** Put over each agent call that the key makes. */
  readonly context?: AgentContext | undefined;
  /** In epoch milliseconds. */
  readonly expiresAtMs?: number;
  /**
   * False once the key has expired or been revoked, or its roles, tenants or context have
   * changed. A long-lived response asks before it sends more. It costs one map look-up.
   */
  isStillValid(): boolean;
}

export const ANONYMOUS: Caller = {
  actor: { id: 'anonymous', type: 'anonymous' },
  roles: [],
  tenants: [],
  isStillValid: () => false,
};

export type RefusalReason = 'key_missing' | 'key_invalid' | 'key_expired' | 'role' | 'tenant';

/** The server records each of these as a security event, wherever it is thrown. */
export class AccessRefusal extends BylawError {
  readonly reason: RefusalReason;
  /** The tenant that was asked for. */
  readonly tenant: string | undefined;

  constructor(
    reason: RefusalReason,
    message: string,
    { help, tenant }: { help?: string; tenant?: string } = {},
  ) {
    super(reason === 'role' || reason === 'tenant' ? 'FORBIDDEN' : 'UNAUTHORIZED', message, {
      help,
    });
    this.reason = reason;
    this.tenant = tenant;
  }
}

/** Data with no tenant is accessible only to keys that are not limited to tenants. */
export function canAccessTenant({ tenants }: Caller, tenant: unknown): boolean {
  return tenants === undefined || (typeof tenant === 'string' && tenants.includes(tenant));
}

/** APIs belong to no tenant, so a key that is limited to some is a consumer, whatever its role. */
export function isOperator({ roles, tenants }: Caller): boolean {
  return tenants === undefined && (roles.includes('auditor') || roles.includes('admin'));
}

/** `field` is what the request calls its tenant. */
export function assertTenant(caller: Caller, tenant: unknown, field = 'tenant'): void {
  if (canAccessTenant(caller, tenant)) return;
  const key = `the key ${quote(caller.actor.id)}`;
  const help = `set ${field} to ${caller.tenants?.map((name) => quote(name)).join(' or ')}`;
  if (typeof tenant !== 'string') {
    const message = `${key} is limited to tenants, and the request names none`;
    throw new AccessRefusal('tenant', message, { help });
  }
  const message = `${key} is not for the tenant ${quote(tenant)}`;
  throw new AccessRefusal('tenant', message, { help, tenant });
}

/** The tenants that a list covers: the one asked for, or else the caller's. Undefined is all. */
export function tenantsFor(caller: Caller, tenant: string | undefined): Caller['tenants'] {
  if (tenant === undefined) return caller.tenants;
  assertTenant(caller, tenant);
  return [tenant];
}
