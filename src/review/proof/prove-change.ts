// proof/ answers for every request what tests answer for a few. This file compares two snapshots,
// and prove-invariants.ts checks one. Both encode steps (encoding/) for a solver (smt/), and report
// only examples that the real engines confirm (examples/).

import { isDeepStrictEqual } from 'node:util';
import type { CompiledPolicy, Snapshot, SnapshotContent } from '../../model/snapshot/snapshot.ts';
import { documentListsOf } from '../../model/snapshot/snapshot-documents.ts';
import { type DocumentPair, pairDocuments } from '../diff/pairs.ts';
import {
  type ChangedSteps,
  findChangedSteps,
  hasUnrelatedChange,
  policySignature,
} from './changed-steps.ts';
import { Difference, type DifferenceKind } from './difference.ts';
import { targetsOf } from './encoding/request.ts';
import { Decider, type RealDecision } from './examples/decider.ts';
import type { Proof, ProofExample, ProofGap } from './report.ts';
import { Search } from './search.ts';
import { Solver, type SolverOptions } from './smt/solver.ts';
import { runsIn, type Side, STAGES, sideOf } from './steps.ts';

export interface ProofOptions extends SolverOptions {
  /** Requests are at this time or later. */
  readonly nowMs: number;
}

export interface ProvedChange {
  readonly proof: Omit<Proof, 'notCovered'>;
  /** Each example in which a request that was blocked or held gets a looser decision. */
  readonly stepDowns: readonly ProofExample[];
  /** It is proved that there is none among the requests that a proof covers. */
  readonly hasNoStepDown: boolean;
  /** The policies and schemas that also decide other requests, or whose opaque check changed. */
  readonly uncovered: ReadonlySet<string>;
}

const MAX_EXAMPLES = 20;

const STEP_DOWN: DifferenceKind = { direction: 'looser', verdicts: ['require_approval', 'block'] };
const WARNING_LOST: DifferenceKind = { direction: 'looser', verdicts: ['warn'] };
const STRICTER: DifferenceKind = {
  direction: 'stricter',
  verdicts: ['warn', 'require_approval', 'block'],
};

/** A stage in which the two snapshots differ. */
interface ChangedStage {
  readonly sides: readonly [Side, Side];
  readonly changes: ChangedSteps;
  readonly search: Search;
}

interface Findings {
  readonly examples: ProofExample[];
  readonly gaps: ProofGap[];
}

export async function proveChange(
  { content: before }: Snapshot,
  { content: after }: Snapshot,
  options: ProofOptions,
): Promise<ProvedChange> {
  const pairs = pairPolicies(before, after);
  const newNames = new Map(
    pairs.flatMap(({ before: was, after: is }) => (was && is ? [[was.name, is.name]] : [])),
  );
  const unrelated = new Set(
    pairs.flatMap(({ before: was, after: is }) =>
      was && is && isEdited(was, is) && hasUnrelatedChange(was, is) ? is.name : [],
    ),
  );
  const solver = new Solver(options);
  const stages: ChangedStage[] = [];
  const uncovered = new Set([...unrelated, ...outsideStages(pairs, before, after)]);
  for (const stage of STAGES) {
    const sides = [sideOf(before, stage, newNames), sideOf(after, stage)] as const;
    const changes = findChangedSteps(...sides);
    if (changes.affected.size === 0) continue;
    if (targetsOf(stage, [before, after]).length === 0) {
      for (const key of changes.affected) uncovered.add(key);
      continue;
    }
    const chosen = changes.affected;
    const search = new Search({ solver, nowMs: options.nowMs, sides, chosen, unrelated });
    stages.push({ sides, changes, search });
  }
  const deciders = [new Decider(before), new Decider(after)];
  try {
    const down = await findDifferences(STEP_DOWN, stages, deciders, []);
    const warned = await findDifferences(WARNING_LOST, stages, deciders, down.examples);
    const stricter = await findDifferences(STRICTER, stages, deciders, []);
    const looser = {
      examples: [...down.examples, ...warned.examples],
      gaps: [...down.gaps, ...warned.gaps],
    };
    const hasNoStepDown = down.examples.length + down.gaps.length === 0;
    return { proof: proofOf(looser, stricter), stepDowns: down.examples, hasNoStepDown, uncovered };
  } finally {
    await solver.close();
  }
}

function pairPolicies(
  before: SnapshotContent,
  after: SnapshotContent,
): DocumentPair<CompiledPolicy>[] {
  const lists = documentListsOf(after).filter(({ kind }) => kind === 'Policy');
  return lists.flatMap((list) =>
    pairDocuments(list, before.policies),
  ) as DocumentPair<CompiledPolicy>[];
}

const isEdited = (was: CompiledPolicy, is: CompiledPolicy): boolean =>
  (was.check?.type !== 'expression' && !isDeepStrictEqual(was.check, is.check)) ||
  !isDeepStrictEqual(was.action, is.action);

/** The changed policies that also run where no proof looks. */
function outsideStages(
  pairs: readonly DocumentPair<CompiledPolicy>[],
  before: SnapshotContent,
  after: SnapshotContent,
): string[] {
  const isOutside = (policy: CompiledPolicy | undefined): boolean =>
    policy?.appliesTo.some(
      (entry) => !STAGES.some((stage) => stage.entry === entry && runsIn(policy, stage)),
    ) ?? false;
  const outside = pairs.filter((pair) => isOutside(pair.before) || isOutside(pair.after));
  const [was, is] = [before, after].map(
    (content) => (policy: CompiledPolicy | undefined) => policy && policySignature(policy, content),
  );
  return outside.flatMap((pair) =>
    was?.(pair.before) === is?.(pair.after) && placeOf(pair.before) === placeOf(pair.after)
      ? []
      : ((pair.after ?? pair.before)?.name ?? []),
  );
}

/** What decides where and when a policy runs. */
const placeOf = (policy: CompiledPolicy | undefined): string => {
  const { name, enabled, appliesTo, phase, slot, evaluationOrder, prerequisites } = policy ?? {};
  return JSON.stringify([name, enabled, appliesTo, phase, slot, evaluationOrder, prerequisites]);
};

/** One example for each changed step that `known` does not name yet, as far as there is one. */
async function findDifferences(
  kind: DifferenceKind,
  stages: readonly ChangedStage[],
  deciders: readonly Decider[],
  known: readonly ProofExample[],
): Promise<Findings> {
  const findings: Findings = { examples: [], gaps: [] };
  for (const { sides, changes, search } of stages) {
    const goal = new Difference(kind, sides, changes);
    const suspects = new Set([...changes.edited, ...changes.moved]);
    for (;;) {
      const shown = [...known, ...findings.examples];
      for (const key of shown.flatMap(({ policies }) => policies)) suspects.delete(key);
      if (shown.length >= MAX_EXAMPLES || (shown.length > 0 && suspects.size === 0)) break;
      // The first question is about any difference, since a proof rests on its answer.
      goal.suspects = shown.length > 0 ? suspects : undefined;
      const result = await search.find(goal, deciders);
      if (result.status === 'unknown') {
        findings.gaps.push(
          ...Array.from(suspects, (policy) => ({ policy, reason: result.reason })),
        );
      }
      if (result.status !== 'found') break;
      const policies = goal.causesOf(result);
      if (goal.suspects && !policies.some((key) => suspects.has(key))) break;
      const { request, timeMs, decisions, assumes } = result.example;
      const [was, is] = decisions as [RealDecision, RealDecision];
      findings.examples.push({
        direction: kind.direction,
        entry: sides[0].entry,
        now: new Date(timeMs).toISOString(),
        request,
        before: was.verdict,
        after: is.verdict,
        policies,
        assumes,
      });
    }
  }
  return findings;
}

function proofOf(looser: Findings, stricter: Findings): ProvedChange['proof'] {
  const isStricter = stricter.examples.length > 0;
  // A mixed verdict shows at least one of each.
  const shown = looser.examples.slice(0, MAX_EXAMPLES - Number(isStricter));
  const examples = [...shown, ...stricter.examples].slice(0, MAX_EXAMPLES);
  const unknown = [...new Map(looser.gaps.map((gap) => [gap.policy, gap])).values()];
  let verdict: Proof['verdict'] = stricter.gaps.length > 0 ? 'no_looser' : 'equivalent';
  if (shown.length > 0) verdict = isStricter ? 'mixed' : 'looser';
  else if (unknown.length > 0) verdict = 'unknown';
  else if (isStricter) verdict = 'stricter';
  return { verdict, examples, unknown };
}
