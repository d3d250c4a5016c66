import { effectOf } from '../../model/policy/check-effects.ts';
import { writesOf } from '../../model/policy/policy-reads.ts';
import type { CompiledPolicy } from '../../model/snapshot/snapshot.ts';

type Policies = readonly CompiledPolicy[];

/** Everything that affects a verdict, apart from the place in the order. */
function behaviourOf(policy: CompiledPolicy): string {
  const { description, message, severity, category, evaluationOrder, ...behaviour } = policy;
  return JSON.stringify(behaviour);
}

/**
 * A small set of policies that matches every request which the two sides might decide differently.
 * It has the conditions of the policies that differ, and of those that change a request. If none
 * matches or faults, both sides run the same policies on the same request, and so must agree.
 */
export function buildPrefilter(base: Policies, head: Policies): CompiledPolicy[] {
  const unshared = unsharedNames(base, head);
  const conditions = new Map<string, CompiledPolicy>();
  for (const policy of [...base, ...head]) {
    // A validator may have changed while its policy has not, and each side's counters must see
    // every call. So any request that could reach such a policy must match.
    const hasEffect = effectOf(policy) !== 'none';
    const matters = hasEffect || unshared.has(policy.name) || writesOf(policy).length > 0;
    if (!policy.enabled || !matters) continue;
    const { appliesTo, phase, when } = policy;
    const check = hasEffect ? undefined : policy.check;
    conditions.set(JSON.stringify([appliesTo, phase, when, check]), {
      ...policy,
      check,
      action: { type: 'warn' },
      prerequisites: [],
      failureMode: 'fail_closed',
      shortCircuit: true,
      mode: 'enforce',
    });
  }
  return [...conditions.values()];
}

function unsharedNames(base: Policies, head: Policies): Set<string> {
  const before = new Map(base.map((policy) => [policy.name, policy]));
  const unshared = new Set([...base, ...head].map(({ name }) => name));
  for (const policy of head) {
    const old = before.get(policy.name);
    if (!old || old.evaluationOrder !== policy.evaluationOrder) continue;
    if (behaviourOf(old) === behaviourOf(policy)) unshared.delete(policy.name);
  }
  addDependents(unshared, head);
  const [left, right] = [base, head].map((side) => side.filter(({ name }) => !unshared.has(name)));
  for (const [at, { name }] of (left as Policies).entries()) {
    if (right?.[at]?.name !== name) unshared.add(name);
  }
  addDependents(unshared, head);
  return unshared;
}

/** One pass is enough, since a policy comes after its prerequisites. */
function addDependents(names: Set<string>, policies: Policies): void {
  for (const { name, prerequisites } of policies) {
    if (prerequisites.some((prerequisite) => names.has(prerequisite))) names.add(name);
  }
}
