import { type CompiledValidator, definitionOf } from '../../../model/guardrails/validator.ts';
import type { SnapshotContent } from '../../../model/snapshot/snapshot.ts';
import { newHostRule } from './outbound.ts';
import { type Rules, whenKept } from './rule.ts';

const isAsked = ({ policies }: SnapshotContent, name: string): boolean =>
  policies.some(
    ({ enabled, check }) => enabled && check?.type === 'validator' && check.validator === name,
  );

export const validatorRules: Rules<CompiledValidator> = ({ before, pairs }) => ({
  'new-outbound-host': newHostRule(pairs),
  'validator-changed': whenKept(
    (was, is) =>
      isAsked(before, was.name) &&
      definitionOf(was) !== definitionOf(is) &&
      'has another address, model, prompt, rule or threshold, and may deny less',
  ),
});
