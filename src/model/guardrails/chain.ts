import { quote, suggest } from '../../base/text.ts';
import type { Problem } from '../diagnostic.ts';
import type { CompiledChain, CompiledPolicy } from '../snapshot/snapshot.ts';

/** What keeps the policy at `at` from running there, in a chain or in a request's own list. */
export function problemInChain(
  names: readonly string[],
  at: number,
  policies: ReadonlyMap<string, CompiledPolicy>,
): Problem | undefined {
  const name = names[at] as string;
  const policy = policies.get(name);
  if (!policy) {
    const help = suggest(name, [...policies.keys()], 'add a policy with this name');
    return { code: 'unknown-policy', message: `unknown policy ${quote(name)}`, help };
  }
  const unfit = (cause: string, help: string): Problem => ({
    code: 'invalid-value',
    message: `the policy ${quote(name)} ${cause}`,
    help,
  });
  if (!policy.appliesTo.includes('moderate')) {
    return unfit('does not apply to moderate', 'add moderate to its appliesTo');
  }
  const late = policy.prerequisites.find((one) => !names.slice(0, at).includes(one));
  if (late === undefined) return undefined;
  return unfit(`needs ${quote(late)} to run first`, `list ${quote(late)} before it`);
}

/** The chains that a request can get without naming them, in the order they are tried. */
export function choosableChains(byName: readonly CompiledChain[]): CompiledChain[] {
  return byName
    .filter(({ when }) => when)
    .sort((left, right) => left.evaluationOrder - right.evaluationOrder);
}

/** Whether a run waits for a person when this policy is ambiguous. */
export function needsHumanReview({ reviewMode, action }: CompiledPolicy): boolean {
  return reviewMode ? reviewMode === 'human' : action.type === 'require_approval';
}
