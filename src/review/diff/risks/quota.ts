import { quote } from '../../../base/spelling.ts';
import type { CompiledQuota } from '../../../model/snapshot/snapshot.ts';
import { budgetRaised } from './limit.ts';
import { onBothSides, type RiskRules, withNames } from './rule.ts';

const SCOPE = ['tenant', 'namespace', 'provider'] as const;

export const quotaRules: RiskRules<CompiledQuota> = () => ({
  'quota-removed': ({ before, after }) =>
    before && !after && `is removed, and no longer limits ${quote(before.tenant)}`,
  'quota-raised': onBothSides(budgetRaised),
  'quota-narrowed': onBothSides((was, is) =>
    withNames(
      'no longer counts all that it did, since it has another',
      SCOPE.filter((field) => is[field] !== undefined && is[field] !== was[field]),
    ),
  ),
});
