import { createContext } from 'preact';
import { useContext } from 'preact/hooks';
import type { Role } from '../../model/access/roles.ts';

/** The answer of `/v1/whoami`. */
export interface SignedInCaller {
  readonly name: string;
  readonly type: string;
  readonly roles: readonly Role[];
  readonly tenants: readonly string[] | null;
  readonly expiresAt: string | null;
}

/** What a route asks of a key: one of `roles` or admin, and with `allTenants` no tenant limit. */
export interface AccessRequirement {
  readonly roles: readonly Role[];
  readonly allTenants?: boolean;
}

export const AUDITS_ALL: AccessRequirement = { roles: ['auditor'], allTenants: true };

/** Why the key lacks access, or undefined if it has it. Only for display: the node enforces it. */
export function denialReason(
  { name, roles, tenants }: SignedInCaller,
  need: AccessRequirement,
): string | undefined {
  const enough = [...new Set<Role>([...need.roles, 'admin'])];
  if (!roles.some((role) => enough.includes(role))) {
    return `This needs the role ${enough.join(' or ')}, and the key “${name}” has ${roles.join(' and ')}.`;
  }
  if (need.allTenants && tenants) {
    return `This covers every tenant, and the key “${name}” is limited to ${tenants.join(', ')}.`;
  }
  return undefined;
}

export function isAllowedTo(caller: SignedInCaller, need: AccessRequirement): boolean {
  return denialReason(caller, need) === undefined;
}

const NOBODY: SignedInCaller = { name: '', type: '', roles: [], tenants: [], expiresAt: null };

export const CallerContext = createContext(NOBODY);

export function useCaller(): SignedInCaller {
  return useContext(CallerContext);
}
