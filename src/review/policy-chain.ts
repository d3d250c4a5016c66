import { BylawError } from '../base/errors.ts';
import { quote, suggest } from '../base/text.ts';
import type { ActionType } from '../model/schema/actions.ts';
import type { Scope } from '../model/schema/gateway-policy.ts';
import {
  type ChainTrigger,
  type EntryPoint,
  type Mode,
  PHASES,
  type Phase,
} from '../model/schema/policy.ts';
import type { CompiledChain, CompiledPolicy, SnapshotContent } from '../model/snapshot/snapshot.ts';

/** A policy as a node of the prerequisite graph. */
export interface ChainedPolicy {
  readonly name: string;
  /**
   * Its place among the enabled policies of its phase, from 1. Null when it is disabled. Those that
   * only moderate are counted apart, in the order of the chains.
   */
  readonly position: number | null;
  readonly phase: Phase;
  readonly appliesTo: readonly EntryPoint[];
  readonly scope?: Scope | undefined;
  readonly slot?: string | undefined;
  readonly check: string | null;
  readonly action: ActionType;
  readonly mode: Mode;
  readonly chainTrigger: ChainTrigger;
  readonly prerequisites: readonly string[];
  /** The prerequisites that are disabled or unknown. */
  readonly missing: readonly string[];
  readonly dependents: string[];
  /** The Exceptions that name it. Absent when none does. */
  exceptions?: string[];
}

/** Such a policy runs where a Chain puts it, whatever its phase and evaluationOrder. */
export const onlyModerates = ({ appliesTo }: Pick<ChainedPolicy, 'appliesTo'>): boolean =>
  appliesTo.every((entry) => entry === 'moderate');

function sequencesOf(
  policies: readonly CompiledPolicy[],
  chains: readonly CompiledChain[],
): CompiledPolicy[][] {
  const moderating = new Map(policies.filter(onlyModerates).map((one) => [one.name, one]));
  const names = new Set([...chains.flatMap((chain) => chain.policies), ...moderating.keys()]);
  return [
    ...PHASES.map((phase) => policies.filter((one) => one.phase === phase && !onlyModerates(one))),
    [...names].flatMap((name) => moderating.get(name) ?? []),
  ];
}

/** The policies by phase, each phase in evaluation order, and then those that only moderate. */
export function buildPolicyChain({
  policies,
  chains,
  exceptions = [],
}: Pick<SnapshotContent, 'policies' | 'chains' | 'exceptions'>): ChainedPolicy[] {
  const enabledNames = new Set(policies.filter(({ enabled }) => enabled).map(({ name }) => name));
  const entries = sequencesOf(policies, chains).flatMap((sequence) => {
    let position = 0;
    return sequence.map(
      ({
        name,
        enabled,
        phase,
        appliesTo,
        scope,
        slot,
        check,
        action,
        mode,
        chainTrigger,
        prerequisites,
      }): ChainedPolicy => ({
        name,
        position: enabled ? ++position : null,
        phase,
        appliesTo,
        scope,
        slot,
        check: check?.type ?? null,
        action: action.type,
        mode,
        chainTrigger,
        prerequisites,
        missing: prerequisites.filter((one) => !enabledNames.has(one)),
        dependents: [],
      }),
    );
  });
  const byName = new Map(entries.map((entry) => [entry.name, entry]));
  for (const { name, prerequisites } of entries) {
    for (const prerequisite of prerequisites) byName.get(prerequisite)?.dependents.push(name);
  }
  for (const { name, policies: named } of exceptions) {
    for (const entry of named.flatMap((one) => byName.get(one) ?? [])) {
      entry.exceptions = [...(entry.exceptions ?? []), name];
    }
  }
  return entries;
}

/** One policy with everything that it waits for and that waits for it, at any distance. */
export function selectRelatedPolicies(
  chain: readonly ChainedPolicy[],
  name: string,
): ChainedPolicy[] {
  const byName = new Map(chain.map((entry) => [entry.name, entry]));
  if (!byName.has(name)) {
    const help = suggest(name, byName.keys(), 'leave out --id to list them all');
    throw new BylawError('NOT_FOUND', `there is no policy named ${quote(name)}`, { help });
  }
  const reach = (direction: 'prerequisites' | 'dependents'): Set<string> => {
    const reached = new Set([name]);
    for (const from of reached)
      for (const to of byName.get(from)?.[direction] ?? []) reached.add(to);
    return reached;
  };
  const [before, after] = [reach('prerequisites'), reach('dependents')];
  return chain.filter((entry) => before.has(entry.name) || after.has(entry.name));
}
