import type { RecheckKind } from '../../model/notifications/dispatch.ts';
import { effectOf } from '../../model/policy/check-effects.ts';
import type { CompiledCondition, CompiledPolicy } from '../../model/snapshot/snapshot.ts';
import type { Linking } from '../link-context.ts';
import { linkPlan, type Plan } from '../plan.ts';

const ACTIONS: Record<RecheckKind, readonly string[]> = {
  redirect: ['allow', 'block'],
  step: ['allow', 'block', 'mask', 'modify'],
};

const NEVER: CompiledCondition = { source: false, lowered: { kind: 'literal', value: false } };

export function linkRecheck(
  policies: readonly CompiledPolicy[],
  kind: RecheckKind,
  linking: Linking,
): Promise<Plan> {
  return linkPlan(recheckPolicies(policies, kind), 'dispatch', linking);
}

/** Other policies run only as prerequisites, with `warn` in place of their action. */
export function recheckPolicies(
  policies: readonly CompiledPolicy[],
  kind: RecheckKind,
): CompiledPolicy[] {
  const needed = new Set<string>();
  const kept: CompiledPolicy[] = [];
  // One pass is enough, since a policy comes after its prerequisites.
  for (const policy of policies.toReversed()) {
    const acts = policy.mode === 'enforce' && ACTIONS[kind].includes(policy.action.type);
    if (!acts && !needed.has(policy.name)) continue;
    for (const name of policy.prerequisites) needed.add(name);
    // The action was counted when it came in, and has passed.
    const passes = effectOf(policy) === 'counts' && { when: NEVER, check: undefined };
    const observes = !acts && ({ action: { type: 'warn' }, shortCircuit: false } as const);
    kept.push({ ...policy, ...passes, ...observes });
  }
  return kept.reverse();
}
