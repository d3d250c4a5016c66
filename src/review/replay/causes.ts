import { shortCircuits } from '../../model/policy/check-effects.ts';
import { type Decision, VERDICTS } from '../../model/policy/decision.ts';
import { failsClosed } from '../../model/policy/fails-closed.ts';
import { SCHEMA_PREFIX } from '../../model/policy/json-schema.ts';
import { writesOf } from '../../model/policy/policy-reads.ts';
import { isAffected } from '../../model/policy/reads.ts';
import type { CompiledPolicy, SnapshotContent } from '../../model/snapshot/snapshot.ts';
import { readsWithExceptions } from '../exception-reads.ts';

/** One side's policies, and how they affect each other. */
export class PolicyRelations {
  readonly #byName: ReadonlyMap<string, { policy: CompiledPolicy; position: number }>;
  readonly content: SnapshotContent;
  readonly #writers: readonly CompiledPolicy[];
  readonly #influences = new Map<string, readonly string[]>();

  constructor(content: SnapshotContent) {
    const { policies } = content;
    this.content = content;
    this.#byName = new Map(policies.map((policy, position) => [policy.name, { policy, position }]));
    this.#writers = policies.filter((policy) => writesOf(policy).length > 0);
  }

  /** Its prerequisites, and the earlier policies that change what it reads. */
  influencesOn(name: string): readonly string[] {
    const known = this.#influences.get(name);
    if (known) return known;
    const policy = this.#byName.get(name)?.policy;
    const reads = policy
      ? readsWithExceptions(policy, this.content).map(({ path }) => ({ path }))
      : [];
    const writers = this.#writers.filter(
      (writer) =>
        this.precedes(writer.name, name) &&
        writesOf(writer).some((path) => reads.some((read) => isAffected(read, path))),
    );
    const found = [...(policy?.prerequisites ?? []), ...writers.map((writer) => writer.name)];
    this.#influences.set(name, found);
    return found;
  }

  precedes(first: string, second: string): boolean {
    const [left, right] = [this.#byName.get(first), this.#byName.get(second)];
    if (first.startsWith(SCHEMA_PREFIX)) return !!right;
    return !!left && !!right && left.position < right.position;
  }

  /** The policy after which no other ran, in a decision that is not a block. */
  shortCircuitOf({ violations }: Decision): string | undefined {
    const last = violations.at(-1);
    if (!last) return undefined;
    const policy = this.#byName.get(last.policy)?.policy;
    const ends = last.action === 'allow' || (policy && shortCircuits(policy));
    return ends ? last.policy : undefined;
  }

  /** Equal on two sides when the policy had the same effect on later policies. */
  resultOf(name: string, decision: Decision): string {
    const policy = this.#byName.get(name)?.policy;
    if (!policy?.enabled) return 'absent';
    const isIt = (finding: { policy: string }): boolean => finding.policy === name;
    if (decision.violations.some(isIt) && writesOf(policy).length > 0) {
      return JSON.stringify(policy.action);
    }
    if (decision.violations.some(isIt) || decision.shadow?.some(isIt)) return 'violated';
    if (decision.faults.some(isIt)) return 'faulted';
    return decision.skippedByChain.some(isIt) ? 'skipped' : 'passed';
  }
}

export interface SideDecision {
  readonly relations: PolicyRelations;
  readonly decision: Decision;
}

/**
 * The policies behind two different verdicts: those that gave the stricter verdict, and those that
 * prevented it on the other side. A different result that has no effect is not a cause.
 */
export function findCauses(before: SideDecision, after: SideDecision): Set<string> {
  const strengthOf = ({ decision }: SideDecision): number => VERDICTS.indexOf(decision.decision);
  const [weak, strong] = strengthOf(before) < strengthOf(after) ? [before, after] : [after, before];
  const causes = decidersOf(strong.decision);
  const shortCircuit = weak.relations.shortCircuitOf(weak.decision);
  if (shortCircuit && [...causes].some((name) => weak.relations.precedes(shortCircuit, name)))
    causes.add(shortCircuit);
  return addInfluences(causes, weak, strong);
}

/** Adds the policies that affect `causes`, and whose result differs between the two sides. */
export function addInfluences(
  causes: Set<string>,
  one: SideDecision,
  another: SideDecision,
): Set<string> {
  const differs = (name: string): boolean =>
    one.relations.resultOf(name, one.decision) !==
    another.relations.resultOf(name, another.decision);
  // The loop also visits the names that it adds.
  for (const name of causes) {
    for (const { relations } of [one, another]) {
      for (const other of relations.influencesOn(name)) if (differs(other)) causes.add(other);
    }
  }
  return causes;
}

function decidersOf({ decision, violations, faults }: Decision): Set<string> {
  const names = new Set<string>();
  for (const { policy, action } of violations) if (action === decision) names.add(policy);
  for (const fault of faults) if (failsClosed(fault)) names.add(fault.policy);
  return names;
}
