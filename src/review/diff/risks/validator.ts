import { type CompiledValidator, definitionDigestOf } from '../../../model/guardrails/validator.ts';
import type { SnapshotContent } from '../../../model/snapshot/snapshot.ts';
import { newHostRule } from './outbound.ts';
import { onBothSides, type RiskRules } from './rule.ts';

const isInUse = ({ policies }: SnapshotContent, name: string): boolean =>
  policies.some(
    ({ enabled, check }) => enabled && check?.type === 'validator' && check.validator === name,
  );

export const validatorRules: RiskRules<CompiledValidator> = ({ before, pairs }) => ({
  'new-outbound-host': newHostRule(pairs),
  'validator-changed': onBothSides(
    (was, is) =>
      isInUse(before, was.name) &&
      definitionDigestOf(was) !== definitionDigestOf(is) &&
      'has a different address, model, prompt, rule or threshold, and may deny less',
  ),
});
