import { quote } from '../../base/text.ts';
import {
  displaces,
  policiesBySlot,
  scopeCovers,
  scopesOverlap,
  slotKeyOf,
} from '../../model/gateway/scope.ts';
import { isCountingAction, shortCircuits } from '../../model/policy/check-effects.ts';
import { ENTRY_POINT_TRAITS } from '../../model/policy/entry-points.ts';
import { ENTRY_POINTS, type EntryPoint, PHASES } from '../../model/schema/policy.ts';
import type {
  CompiledCondition,
  CompiledException,
  CompiledPolicy,
} from '../../model/snapshot/snapshot.ts';
import type { Declared } from '../finding.ts';

/** What can be told about a policy on one entry point without seeing a request. */
interface PossibleResults {
  readonly canPass: boolean;
  /** It can be violated and let evaluation go on. */
  readonly canTrigger: boolean;
  readonly prerequisitesToBeViolated: readonly string[];
}

interface UnreachableReason {
  readonly field: 'name' | 'prerequisites';
  readonly cause: string;
  readonly help: string;
}

const NEVER_RUNS: PossibleResults = {
  canPass: false,
  canTrigger: false,
  prerequisitesToBeViolated: [],
};

/** Warns of each enabled policy that cannot run on any of its entry points. */
export function checkUnreachable(
  ordered: readonly CompiledPolicy[],
  declared: ReadonlyMap<string, Declared<CompiledPolicy>>,
  exceptions: readonly CompiledException[],
): void {
  const excepted = new Set(exceptions.flatMap(({ policies }) => policies));
  const obstacles = new Map<CompiledPolicy, UnreachableReason[]>();
  for (const entry of ENTRY_POINTS) {
    // Its order is that of each chain or request.
    if (entry === 'moderate') continue;
    for (const phase of PHASES) {
      const plan = ordered.filter(
        (policy) => policy.enabled && policy.phase === phase && policy.appliesTo.includes(entry),
      );
      for (const [policy, obstacle] of unreachableIn(plan, entry, excepted)) {
        obstacles.set(policy, [...(obstacles.get(policy) ?? []), obstacle]);
      }
    }
  }
  for (const [{ name, appliesTo }, [first, ...others]] of obstacles) {
    if (!first || others.length + 1 < appliesTo.length) continue;
    const message = `${quote(name)} can never run: ${first.cause}`;
    const { field, help } = first;
    declared.get(name)?.input.report({ code: 'unreachable-policy', path: [field], message, help });
  }
}

function* unreachableIn(
  plan: readonly CompiledPolicy[],
  entry: EntryPoint,
  excepted: ReadonlySet<string>,
): Generator<[CompiledPolicy, UnreachableReason]> {
  const possibleResults = new Map<string, PossibleResults>();
  const contests = policiesBySlot(plan);
  const terminators: CompiledPolicy[] = [];
  for (const policy of plan) {
    // A policy does not end evaluation where another one takes its slot.
    const terminator = terminators.find(
      (one) =>
        scopeCovers(one.scope, policy.scope) &&
        !contests
          .get(slotKeyOf(one))
          ?.some((rival) => displaces(rival, one) && scopesOverlap(rival.scope, policy.scope)),
    );
    // A disabled prerequisite has a warning of its own.
    const isOrphan = policy.prerequisites.some((name) => !possibleResults.has(name));
    const unmet = isOrphan ? undefined : unmetTrigger(policy, possibleResults);
    const obstacle = terminator ? behind(terminator) : unmet;
    if (obstacle) yield [policy, obstacle];
    const canPass = !isAlwaysViolated(policy) || excepted.has(policy.name);
    possibleResults.set(
      policy.name,
      obstacle || isOrphan ? NEVER_RUNS : { ...possibleResultsOf(policy, entry), canPass },
    );

    const alwaysRuns = policy.prerequisites.length === 0 || policy.chainTrigger === 'always';
    if (!isOrphan && alwaysRuns && !canPass && endsEvaluation(policy, entry)) {
      if (!terminator) terminators.push(policy);
    }
  }
}

function behind({ name }: CompiledPolicy): UnreachableReason {
  return {
    field: 'name',
    cause: `${quote(name)} comes first, and ends evaluation for every request`,
    help: `order this one before ${quote(name)}, or give that one a condition`,
  };
}

function unmetTrigger(
  { chainTrigger, prerequisites }: CompiledPolicy,
  possibleResults: ReadonlyMap<string, PossibleResults>,
): UnreachableReason | undefined {
  const of = (name: string): PossibleResults => possibleResults.get(name) ?? NEVER_RUNS;
  const unmet = (cause: string): UnreachableReason => ({
    field: 'prerequisites',
    cause: `it needs ${chainTrigger}, and ${cause}`,
    help: 'change its chainTrigger or its prerequisites',
  });
  if (prerequisites.length === 0 || chainTrigger === 'always') return undefined;
  if (chainTrigger === 'any_violated') {
    if (prerequisites.some((name) => of(name).canTrigger)) return undefined;
    return unmet('each prerequisite is never violated, or ends evaluation when it is');
  }
  for (const name of prerequisites) {
    const { canPass, prerequisitesToBeViolated: needed } = of(name);
    if (!canPass) return unmet(`${quote(name)} never passes`);
    if (needed.length > 0 && needed.every((one) => prerequisites.includes(one))) {
      return unmet(`${quote(name)} runs only when another of its prerequisites is violated`);
    }
  }
  return undefined;
}

function possibleResultsOf(
  policy: CompiledPolicy,
  entry: EntryPoint,
): Omit<PossibleResults, 'canPass'> {
  const isNeverViolated = conditionsOf(policy).some((one) => isConstant(one, false));
  return {
    canTrigger: !isNeverViolated && !endsEvaluation(policy, entry),
    prerequisitesToBeViolated: policy.chainTrigger === 'any_violated' ? policy.prerequisites : [],
  };
}

function conditionsOf({ when, check }: CompiledPolicy): CompiledCondition[] {
  return [...(when ? [when] : []), ...(check?.type === 'expression' ? [check.expression] : [])];
}

function isConstant({ lowered }: CompiledCondition, value: boolean): boolean {
  return lowered.kind === 'literal' && lowered.value === value;
}

export function isAlwaysViolated(policy: CompiledPolicy): boolean {
  if (isCountingAction(policy.action) || (policy.check && policy.check.type !== 'expression'))
    return false;
  return conditionsOf(policy).every((one) => isConstant(one, true));
}

/** Whether a violation of this policy keeps all later ones from running. */
export function endsEvaluation(policy: CompiledPolicy, entry: EntryPoint): boolean {
  const { endingActions } = ENTRY_POINT_TRAITS[entry];
  return (
    policy.mode === 'enforce' &&
    (shortCircuits(policy) || endingActions.includes(policy.action.type))
  );
}
