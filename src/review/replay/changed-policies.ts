import type { CompiledPolicy, SnapshotContent } from '../../model/snapshot/snapshot.ts';
import { exceptionsOf } from '../exception-reads.ts';
import { VariableResolver } from '../resolve-variables.ts';

type Policies = readonly CompiledPolicy[];

export interface ChangedPolicies {
  /** The two sides, with each variable named by what it means, so that they can be mixed. */
  readonly base: SnapshotContent;
  readonly head: SnapshotContent;
  /** The policies that may do something else, also through a Variable or an Exception. */
  readonly names: ReadonlySet<string>;
}

export function findChangedPolicies(
  before: SnapshotContent,
  after: SnapshotContent,
): ChangedPolicies {
  const resolve = (content: SnapshotContent): SnapshotContent =>
    before.variables || after.variables
      ? new VariableResolver(content.variables, 0).resolveContent(content)
      : content;
  const [base, head] = [resolve(before), resolve(after)];
  return { base, head, names: changedNames(base, head) };
}

/** Everything that affects a verdict, apart from the place in the order. */
function behaviourOf(policy: CompiledPolicy, content: SnapshotContent): string {
  const { description, message, messageExpression, severity, category, ...rest } = policy;
  const { evaluationOrder, exceptions, ...behaviour } = rest;
  const lifted = exceptionsOf(policy, content).map(({ when, expiresAt }) => [when, expiresAt]);
  return JSON.stringify([behaviour, lifted]);
}

function changedNames(base: SnapshotContent, head: SnapshotContent): Set<string> {
  const sides = [base.policies, head.policies];
  const before = new Map(base.policies.map((policy) => [policy.name, policy]));
  const changed = new Set(sides.flat().map(({ name }) => name));
  for (const policy of head.policies) {
    const old = before.get(policy.name);
    if (!old || old.evaluationOrder !== policy.evaluationOrder) continue;
    if (behaviourOf(old, base) === behaviourOf(policy, head)) changed.delete(policy.name);
  }
  addDependents(changed, head.policies);
  const [left, right] = sides.map((side) => side.filter(({ name }) => !changed.has(name)));
  for (const [at, { name }] of (left as Policies).entries()) {
    if (right?.[at]?.name !== name) changed.add(name);
  }
  addDependents(changed, head.policies);
  return changed;
}

/** One pass is enough, since a policy comes after its prerequisites. */
function addDependents(names: Set<string>, policies: Policies): void {
  for (const { name, prerequisites } of policies) {
    if (prerequisites.some((prerequisite) => names.has(prerequisite))) names.add(name);
  }
}
