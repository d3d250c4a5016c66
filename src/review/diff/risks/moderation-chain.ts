import { isDeepStrictEqual } from 'node:util';
import { choosableChains } from '../../../model/guardrails/chain.ts';
import type { CompiledChain } from '../../../model/snapshot/snapshot.ts';
import { missingFrom, onBothSides, type RiskRules, withNames } from './rule.ts';

export const moderationChainRules: RiskRules<CompiledChain> = (sides) => {
  const tried = choosableChains(sides.after.chains).map(({ name }) => name);
  const existing = new Set(sides.before.chains.map(({ name }) => name));
  return {
    'chain-removed': ({ before, after }) =>
      before && !after && 'is removed, so its content is refused or goes to another chain',
    'chain-shortened': onBothSides((before, after) =>
      withNames('no longer runs', missingFrom(after.policies, before.policies)),
    ),
    'chain-reordered': onBothSides((before, after) => {
      const kept = before.policies.filter((name) => after.policies.includes(name));
      const now = after.policies.filter((name) => kept.includes(name));
      return !isDeepStrictEqual(kept, now) && 'runs its policies in a different order';
    }),
    'chain-rerouted': ({ before, after }) => {
      if (!after) return undefined;
      if (before) {
        const [old, now] = [before, after].map((one) => [one.when?.lowered, one.evaluationOrder]);
        return !isDeepStrictEqual(old, now) && 'may be chosen for other content';
      }
      const later = after.when ? tried.slice(tried.indexOf(after.name) + 1) : [];
      return withNames(
        'may take content from',
        later.filter((name) => existing.has(name)),
      );
    },
  };
};
