import { isDeepStrictEqual } from 'node:util';
import type { CompiledPolicy } from '../../../model/snapshot/snapshot.ts';
import { covers } from './implication.ts';
import { canBypass } from './order.ts';
import { isGuarding, prerequisiteRenamer } from './policy.ts';
import { type DiffSides, onBothSides, type RiskRules, withNames } from './rule.ts';

/** Each policy that never runs, with the prerequisite that stops it. A disabled one names itself. */
function unreachablePolicies(ordered: readonly CompiledPolicy[]): Map<string, string> {
  const disabled = new Set(ordered.filter(({ enabled }) => !enabled).map(({ name }) => name));
  const idle = new Map(Array.from(disabled, (name) => [name, name]));
  for (const { name, enabled, prerequisites, chainTrigger } of ordered) {
    const stopped = prerequisites.filter((one) => idle.has(one));
    const isUnmet =
      chainTrigger === 'all_passed' ||
      (chainTrigger === 'any_violated' && stopped.length === prerequisites.length);
    const cause = stopped.find((one) => disabled.has(one)) ?? (isUnmet ? stopped[0] : undefined);
    if (enabled && cause !== undefined) idle.set(name, cause);
  }
  return idle;
}

/** The policies that ran and now cannot, under the first policy of their chain that stopped. */
function newlySkipped({ before, after, pairs }: DiffSides<CompiledPolicy>): Map<string, string[]> {
  const [wasIdle, idle] = [
    unreachablePolicies(before.policies),
    unreachablePolicies(after.policies),
  ];
  const ran = new Set(
    pairs.flatMap((pair) =>
      pair.before && !wasIdle.has(pair.before.name) ? pair.after?.name : [],
    ),
  );
  const origins = new Map<string, string>();
  const skipped = new Map<string, string[]>();
  for (const [name, cause] of idle) {
    if (!ran.has(name) || cause === name) continue;
    const origin = origins.get(cause) ?? (ran.has(cause) ? cause : name);
    origins.set(name, origin);
    if (!skipped.get(origin)?.push(name)) skipped.set(origin, [name]);
  }
  return skipped;
}

/** Maps a policy to a dependent, at any distance, that guards requests or can bypass a guard. */
function gatesIn({ after, pairs }: DiffSides<CompiledPolicy>): Map<string, string> {
  const blocked = new Set(pairs.filter(({ before }) => isGuarding(before)).map((one) => one.after));
  const gates = new Map<string, string>();
  for (const policy of after.policies.toReversed()) {
    if (!policy.enabled || policy.chainTrigger === 'always') continue;
    const matters = blocked.has(policy) || canBypass(policy);
    const gated = matters ? policy.name : gates.get(policy.name);
    if (gated) for (const name of policy.prerequisites) gates.set(name, gated);
  }
  return gates;
}

/** What a change does to the policies that depend on the changed one. */
export const prerequisiteRules: RiskRules<CompiledPolicy> = (sides) => {
  const [skipped, gates] = [newlySkipped(sides), gatesIn(sides)];
  const renamed = prerequisiteRenamer(sides.pairs);
  const hasSameResult = (was: CompiledPolicy, is: CompiledPolicy): boolean =>
    covers(was, is) &&
    covers(is, was) &&
    was.chainTrigger === is.chainTrigger &&
    was.failureMode === is.failureMode &&
    isDeepStrictEqual(renamed(was), is.prerequisites);
  return {
    'dependent-skipped': onBothSides((_, { name }) => {
      const all = skipped.get(name) ?? [];
      const others = all.filter((one) => one !== name);
      if (others.length === all.length)
        return withNames('has dependents that will now be skipped:', all);
      const own = 'will now be skipped, since a prerequisite never runs';
      return withNames(`${own}, and so will`, others) ?? own;
    }),
    'prerequisite-changed': onBothSides(
      (was, is) =>
        gates.has(is.name) &&
        !hasSameResult(was, is) &&
        `decides whether ${gates.get(is.name)} runs, and may now decide differently`,
    ),
  };
};
