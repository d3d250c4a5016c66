import type { CompiledApiKey } from '../../../model/access/api-key.ts';
import { missingFrom, onBothSides, type RiskRules, withNames } from './rule.ts';

export const apiKeyRules: RiskRules<CompiledApiKey> = () => ({
  'key-added': ({ before, after }) =>
    !before && after && `is a new key, with the roles: ${after.roles.join(', ') || 'none'}`,
  'key-replaced': onBothSides((was, is) => was.hash !== is.hash && 'now accepts a different key'),
  'role-added': onBothSides((was, is) =>
    withNames('gains the role', missingFrom(was.roles, is.roles)),
  ),
  'tenant-added': onBothSides(({ tenants: was }, { tenants: is }) => {
    if (!was) return undefined;
    return is ? withNames('gains the tenant', missingFrom(was, is)) : 'now acts for every tenant';
  }),
  'expiry-later': onBothSides(({ expiresAt: was }, { expiresAt: is }) => {
    if (!was) return undefined;
    return is ? is > was && `now expires later, at ${is}` : 'no longer expires';
  }),
});
