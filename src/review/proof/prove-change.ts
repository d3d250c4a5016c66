// proof/ answers for every request what tests answer for a few. This file compares two snapshots,
// and prove-invariants.ts checks one. Both encode steps (encoding/) for a solver (smt/), and report
// only examples that the real engines confirm (examples/).

import { isDeepStrictEqual } from 'node:util';
import type { CompiledPolicy, Snapshot, SnapshotContent } from '../../model/snapshot/snapshot.ts';
import { documentListsOf } from '../../model/snapshot/snapshot-documents.ts';
import { type DocumentPair, pairDocuments } from '../diff/pairs.ts';
import { findChangedSteps, hasUnrelatedChange, policySignature } from './changed-steps.ts';
import { compareConditions } from './compare-conditions.ts';
import { targetsOf } from './encoding/request.ts';
import { Decider } from './examples/decider.ts';
import {
  type ChangedStage,
  type Findings,
  findDifferences,
  MAX_EXAMPLES,
  STEP_DOWN,
  STRICTER,
  WARNING_LOST,
} from './find-differences.ts';
import type { ConditionChanges, Proof, ProofExample } from './report.ts';
import { Solver, type SolverOptions } from './smt/solver.ts';
import { runsIn, STAGES, sideOf } from './steps.ts';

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
  readonly conditions?: ConditionChanges;
}

export async function proveChange(
  { content: before }: Snapshot,
  { content: after }: Snapshot,
  options: ProofOptions,
): Promise<ProvedChange> {
  if (rulesOf(before) === rulesOf(after)) {
    const proof = { verdict: 'equivalent', examples: [], unknown: [] } as const;
    return { proof, stepDowns: [], hasNoStepDown: true, uncovered: new Set() };
  }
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
    stages.push({ sides, changes, options: { solver, nowMs: options.nowMs, unrelated } });
  }
  const comparison = { stages, deciders: [new Decider(before), new Decider(after)] };
  try {
    const down = await findDifferences(STEP_DOWN, comparison, []);
    const warned = await findDifferences(WARNING_LOST, comparison, down.examples);
    const stricter = await findDifferences(STRICTER, comparison, []);
    const looser = {
      examples: [...down.examples, ...warned.examples],
      gaps: [...down.gaps, ...warned.gaps],
    };
    const hasNoStepDown = down.examples.length + down.gaps.length === 0;
    const doesMore = ({ after: is }: DocumentPair<CompiledPolicy>): boolean =>
      is !== undefined &&
      (uncovered.has(is.name) ||
        (is.action.type !== 'block' && stages.some(({ changes }) => changes.edited.has(is.name))));
    const conditions = await compareConditions(pairs.filter(doesMore), [before, after], {
      solver,
      nowMs: options.nowMs,
    });
    const proof = proofOf(looser, stricter);
    return { proof, stepDowns: down.examples, hasNoStepDown, uncovered, conditions };
  } finally {
    await solver.close();
  }
}

/** Far quicker to compare than the steps, and most changes leave it as it is. */
function rulesOf({ policies, variables, schemas, exceptions }: SnapshotContent): string {
  const labels = { description: 0, message: 0, severity: 0, category: 0 };
  return JSON.stringify([
    policies.map((one) => ({ ...one, ...labels })),
    variables,
    schemas,
    exceptions,
  ]);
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
