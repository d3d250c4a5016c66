import { quote } from '../../../base/spelling.ts';
import type { CompiledQuota } from '../../../model/snapshot/snapshot.ts';
import { budgetRaised } from './limit.ts';
import { naming, type Rules, whenKept } from './rule.ts';

const SCOPE = ['tenant', 'namespace', 'provider'] as const;

export const quotaRules: Rules<CompiledQuota> = () => ({
  'quota-removed': ({ before, after }) =>
    before && !after && `is removed, and no longer limits ${quote(before.tenant)}`,
  'quota-raised': whenKept(budgetRaised),
  'quota-narrowed': whenKept((was, is) =>
    naming(
      'no longer counts all that it did, since it has another',
      SCOPE.filter((field) => is[field] !== undefined && is[field] !== was[field]),
    ),
  ),
});
