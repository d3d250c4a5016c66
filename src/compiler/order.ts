import TinyQueue from 'tinyqueue';
import { compareText } from '../base/compare-text.ts';
import type { CompiledPolicy } from '../model/snapshot/snapshot.ts';

type GraphNode = Pick<CompiledPolicy, 'name' | 'evaluationOrder' | 'prerequisites'>;

function comparePolicies(left: GraphNode, right: GraphNode): number {
  return left.evaluationOrder - right.evaluationOrder || compareText(left.name, right.name);
}

/**
 * Of the policies whose prerequisites are placed, the lowest `evaluationOrder` goes next, then the
 * name. Only prerequisites that `counts` accepts hold a policy back. Policies on or behind a
 * cycle are left out.
 */
function sortByPrerequisites<Policy extends GraphNode>(
  policies: readonly Policy[],
  counts: (prerequisite: Policy) => boolean,
): Policy[] {
  const dependents = new Map(policies.filter(counts).map(({ name }) => [name, [] as Policy[]]));
  const waitingFor = new Map<Policy, number>();
  const ready = new TinyQueue<Policy>([], comparePolicies);
  for (const policy of policies) {
    const counted = policy.prerequisites.filter((name) => dependents.has(name));
    for (const name of counted) dependents.get(name)?.push(policy);
    waitingFor.set(policy, counted.length);
    if (counted.length === 0) ready.push(policy);
  }

  const placed: Policy[] = [];
  for (let policy = ready.pop(); policy; policy = ready.pop()) {
    placed.push(policy);
    for (const dependent of dependents.get(policy.name) ?? []) {
      const remaining = (waitingFor.get(dependent) as number) - 1;
      waitingFor.set(dependent, remaining);
      if (remaining === 0) ready.push(dependent);
    }
  }
  return placed;
}

/** A disabled policy is never evaluated, so it does not delay its dependents. */
export function orderPolicies(policies: readonly CompiledPolicy[]): CompiledPolicy[] {
  return sortByPrerequisites(policies, ({ enabled }) => enabled);
}

/** Cycles that share no policy, each as the names along its prerequisites. Uses no recursion. */
export function findCycles(policies: readonly GraphNode[]): string[][] {
  const placed = new Set(sortByPrerequisites(policies, () => true));
  const stuck = new Map(policies.filter((one) => !placed.has(one)).map((one) => [one.name, one]));
  const cycles: string[][] = [];
  const seen = new Set<string>();

  for (const start of [...stuck.keys()].sort()) {
    if (seen.has(start)) continue;
    const trail = new Map([[start, 0]]);
    const stack = [start];
    seen.add(start);
    while (stack.length > 0) {
      const current = stack.at(-1) as string;
      const names = stuck.get(current)?.prerequisites ?? [];
      const closing = names.find((name) => trail.has(name));
      const next = names.find((name) => stuck.has(name) && !seen.has(name));
      if (closing === undefined && next !== undefined) {
        seen.add(next);
        trail.set(next, stack.push(next) - 1);
        continue;
      }
      const finished = stack.splice(closing === undefined ? -1 : (trail.get(closing) as number));
      for (const name of finished) trail.delete(name);
      if (closing !== undefined) cycles.push(finished);
    }
  }
  return cycles;
}
