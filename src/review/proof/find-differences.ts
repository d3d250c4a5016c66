import type { ChangedSteps } from './changed-steps.ts';
import { Difference, type DifferenceKind } from './difference.ts';
import type { ConfirmedExample } from './examples/confirm.ts';
import type { Decider, RealDecision } from './examples/decider.ts';
import type { ProofExample, ProofGap } from './report.ts';
import { Search, type SearchOptions } from './search.ts';
import type { Side } from './steps.ts';

export const MAX_EXAMPLES = 20;
/** A small question is the quickest to answer, but a change to many policies needs few of them. */
const [MIN_AT_ONCE, MAX_AT_ONCE, QUESTIONS] = [2, 50, 20];

export const STEP_DOWN: DifferenceKind = {
  direction: 'looser',
  verdicts: ['require_approval', 'block'],
};
export const WARNING_LOST: DifferenceKind = { direction: 'looser', verdicts: ['warn'] };
export const STRICTER: DifferenceKind = {
  direction: 'stricter',
  verdicts: ['warn', 'require_approval', 'block'],
};

/** A stage in which the two snapshots differ. */
export interface ChangedStage {
  readonly sides: readonly [Side, Side];
  readonly changes: ChangedSteps;
  readonly options: Pick<SearchOptions, 'solver' | 'nowMs' | 'unrelated'>;
}

interface Comparison {
  readonly stages: readonly ChangedStage[];
  readonly deciders: readonly Decider[];
}

export interface Findings {
  readonly examples: ProofExample[];
  readonly gaps: ProofGap[];
}

/** One example for each changed step that `known` does not name yet, as far as there is one. */
export async function findDifferences(
  kind: DifferenceKind,
  { stages, deciders }: Comparison,
  known: readonly ProofExample[],
): Promise<Findings> {
  const findings: Findings = { examples: [], gaps: [] };
  const explained = new Set(known.flatMap(({ policies }) => policies));
  // Each step down is a risk on its own change, so those are all looked for.
  const isEnough = (): boolean =>
    kind !== STEP_DOWN && known.length + findings.examples.length >= MAX_EXAMPLES;
  for (const stage of stages) {
    const goal = new Difference(kind, stage.sides, stage.changes);
    for (const { search, keys } of searchesOf(stage, kind)) {
      while (!isEnough()) {
        const suspects = keys.filter((key) => !explained.has(key));
        // Until there is an example, any difference counts, since a proof rests on the answer.
        goal.suspects = explained.size > 0 ? suspects : undefined;
        if (goal.suspects?.length === 0) break;
        const result = await search.find(goal, deciders);
        if (result.status === 'unknown') {
          findings.gaps.push(...suspects.map((policy) => ({ policy, reason: result.reason })));
        }
        if (result.status !== 'found') break;
        const policies = goal.causesOf(result);
        if (policies.every((key) => explained.has(key))) break;
        for (const key of policies) explained.add(key);
        findings.examples.push(exampleOf(kind, stage, result.example, policies));
      }
    }
  }
  return findings;
}

/**
 * A request that gets a stricter decision on one side gets it from one step. So steps that only
 * raise the decision can be tried a few at a time, with the others taken away on both sides.
 */
function* searchesOf(
  { sides, changes, options }: ChangedStage,
  { direction }: DifferenceKind,
): Generator<{ search: Search; keys: string[] }> {
  const { affected, steering, edited, moved } = changes;
  const isChanged = (key: string): boolean => edited.has(key) || moved.has(key);
  const raising = new Set([...affected].filter((key) => !steering.has(key)));
  const { steps } = sides[direction === 'looser' ? 0 : 1];
  const own = steps.map(({ key }) => key).filter((key) => raising.has(key));
  const size = Math.min(Math.max(Math.ceil(own.length / QUESTIONS), MIN_AT_ONCE), MAX_AT_ONCE);
  for (let at = 0; at < own.length || (at === 0 && steering.size > 0); at += size) {
    const chosen = [...steering, ...own.slice(at, at + size)];
    const search = new Search({ ...options, sides, chosen, takenAway: raising });
    yield { search, keys: chosen.filter(isChanged) };
  }
}

function exampleOf(
  { direction }: DifferenceKind,
  { sides: [{ entry }] }: ChangedStage,
  { request, timeMs, decisions, assumes }: ConfirmedExample,
  policies: readonly string[],
): ProofExample {
  const [{ verdict: before }, { verdict: after }] = decisions as [RealDecision, RealDecision];
  const now = new Date(timeMs).toISOString();
  return { direction, entry, now, request, before, after, policies, assumes };
}
