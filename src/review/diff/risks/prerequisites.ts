import { isDeepStrictEqual } from 'node:util';
import type { CompiledPolicy } from '../../../model/snapshot/snapshot.ts';
import { Clearance } from './clearance.ts';
import { isNoNarrower, isNoWider } from './covers.ts';
import { canBypass, precedence, protects } from './order.ts';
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

/**
 * Maps a policy to a dependent, at any distance, that guards requests or can bypass a guard.
 * Guards that the proof clears do not count.
 */
export function gatesIn({
  after,
  pairs,
  clearance,
}: DiffSides<CompiledPolicy>): Map<string, string> {
  const open = pairs.filter((pair) => !clearance.clears(pair));
  const blocked = new Set(open.filter(({ before }) => isGuarding(before)).map((one) => one.after));
  const isAhead = precedence(after.policies);
  const protectors = open.map((pair) => pair.after).filter(protects);
  const uncleared = new Set(open.map((pair) => pair.after));
  const bypasses = (policy: CompiledPolicy): boolean =>
    canBypass(policy) && (uncleared.has(policy) || protectors.some((one) => isAhead(policy, one)));
  const gates = new Map<string, string>();
  for (const policy of after.policies.toReversed()) {
    if (!policy.enabled || policy.chainTrigger === 'always') continue;
    const matters = policy.prerequisites.length > 0 && (blocked.has(policy) || bypasses(policy));
    const gated = matters ? policy.name : gates.get(policy.name);
    if (gated) for (const name of policy.prerequisites) gates.set(name, gated);
  }
  return gates;
}

/** What a change does to the policies that depend on the changed one. */
export const prerequisiteRules: RiskRules<CompiledPolicy> = (sides) => {
  const { clearance } = sides;
  const skipped = newlySkipped(sides);
  const [openGates, allGates] = [gatesIn(sides), gatesIn({ ...sides, clearance: Clearance.NONE })];
  const byName = new Map(sides.pairs.map((pair) => [pair.after?.name, pair]));
  const renamed = prerequisiteRenamer(sides.pairs);
  const hasSameResult = (was: CompiledPolicy, is: CompiledPolicy): boolean =>
    isNoWider(was, is, sides.clearance) &&
    isNoNarrower(was, is, sides.clearance) &&
    was.chainTrigger === is.chainTrigger &&
    was.failureMode === is.failureMode &&
    isDeepStrictEqual(renamed(was), is.prerequisites);
  return {
    'dependent-skipped': onBothSides((before, after) => {
      const { name } = after;
      const all = skipped.get(name) ?? [];
      if (all.every((one) => clearance.clears(byName.get(one) ?? {}, { before, after })))
        return undefined;
      const others = all.filter((one) => one !== name);
      if (others.length === all.length)
        return withNames('has dependents that will now be skipped:', all);
      const own = 'will now be skipped, since a prerequisite never runs';
      return withNames(`${own}, and so will`, others) ?? own;
    }),
    'prerequisite-changed': onBothSides((before, after) => {
      const gated = (clearance.covers({ before, after }) ? openGates : allGates).get(after.name);
      return (
        gated &&
        !hasSameResult(before, after) &&
        `decides whether ${gated} runs, and may now decide differently`
      );
    }),
  };
};
