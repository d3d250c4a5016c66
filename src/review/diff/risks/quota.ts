import { quote } from '../../../base/text.ts';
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
      'may count fewer actions, since it has a different',
      SCOPE.filter((field) => is[field] !== undefined && is[field] !== was[field]),
    ),
  ),
});
