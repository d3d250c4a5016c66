import type { CompiledApiKey } from '../../../model/access/api-key.ts';
import { missingFrom, naming, type Rules, whenKept } from './rule.ts';

export const apiKeyRules: Rules<CompiledApiKey> = () => ({
  'key-added': ({ before, after }) =>
    !before && after && `is a new key, with the roles: ${after.roles.join(', ') || 'none'}`,
  'key-replaced': whenKept((was, is) => was.hash !== is.hash && 'now accepts a different key'),
  'role-added': whenKept((was, is) => naming('gains the role', missingFrom(was.roles, is.roles))),
  'tenant-added': whenKept(({ tenants: was }, { tenants: is }) => {
    if (!was) return undefined;
    return is ? naming('gains the tenant', missingFrom(was, is)) : 'now acts for every tenant';
  }),
  'expiry-later': whenKept(({ expiresAt: was }, { expiresAt: is }) => {
    if (!was) return undefined;
    return is ? is > was && `now expires later, at ${is}` : 'no longer expires';
  }),
});
