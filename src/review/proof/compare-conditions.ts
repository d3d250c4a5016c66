import type { CompiledPolicy, SnapshotContent } from '../../model/snapshot/snapshot.ts';
import type { DocumentPair } from '../diff/pairs.ts';
import { exceptionsOf } from '../exception-reads.ts';
import { policySignature } from './changed-steps.ts';
import type { EncodedDecision, ReachedStep } from './encoding/decision.ts';
import { targetsOf } from './encoding/request.ts';
import type { ConditionChanges } from './report.ts';
import { Search, type SearchOptions } from './search.ts';
import type { Formula, Term } from './smt/formula.ts';
import { type Side, STAGES, type Stage, sideOf } from './steps.ts';

const MAX_COMPARED = 50;

/**
 * Which way the `when` and the expression of each policy changed, taken by themselves. It matters
 * where a decision does not show all that a policy does, as with a mask or in a moderation.
 */
export async function compareConditions(
  pairs: readonly DocumentPair<CompiledPolicy>[],
  [before, after]: readonly [SnapshotContent, SnapshotContent],
  options: Pick<SearchOptions, 'solver' | 'nowMs'>,
): Promise<ConditionChanges> {
  const [notNarrower, notWider] = [new Set<string>(), new Set<string>()];
  let compared = 0;
  for (const { before: was, after: is } of pairs) {
    if (!was || !is || was.phase !== is.phase) continue;
    // An exception is a part of the condition, and has rules of its own.
    if (exceptionsOf(was, before).length + exceptionsOf(is, after).length > 0) continue;
    const [old, current] = [conditionOf(was), conditionOf(is)];
    if (policySignature(old, before) === policySignature(current, after)) continue;
    const stages = stagesOf(is, after);
    if (!stages || compared++ >= MAX_COMPARED) continue;
    for (const [proved, narrow] of [
      [notNarrower, 0],
      [notWider, 1],
    ] as const) {
      let holds = true;
      for (const stage of stages) {
        const sides = [
          alone(old, { ...after, variables: before.variables }, stage),
          alone(current, after, stage),
        ];
        const search = new Search({ ...options, sides, chosen: [old.name] });
        holds &&= await search.isImpossible((f, found) => isLeftOut(f, found, narrow));
      }
      if (holds) proved.add(is.name);
    }
  }
  return { notNarrower, notWider };
}

function conditionOf(policy: CompiledPolicy): CompiledPolicy {
  return {
    ...policy,
    name: '(condition)',
    enabled: true,
    mode: 'enforce',
    scope: undefined,
    check: policy.check?.type === 'expression' ? policy.check : undefined,
    action: { type: 'warn' },
    prerequisites: [],
  };
}

/** A moderation has the variables of an agent call. Undefined if no proof knows its requests. */
function stagesOf(
  { appliesTo, phase }: CompiledPolicy,
  content: SnapshotContent,
): Stage[] | undefined {
  const stages = appliesTo.flatMap((own) => {
    const entry = own === 'moderate' ? 'enforce' : own;
    return STAGES.filter((stage) => stage.entry === entry && stage.phase === phase);
  });
  const areKnown = stages.every((stage) => targetsOf(stage, [content]).length > 0);
  return areKnown && stages.length === appliesTo.length ? stages : undefined;
}

function alone(policy: CompiledPolicy, content: SnapshotContent, stage: Stage): Side {
  const policies = [{ ...policy, appliesTo: [stage.entry] }];
  return sideOf({ ...content, policies, schemas: [], silences: [] }, stage);
}

/** Whether the side at `narrow` holds or faults for a request where the other does less. */
function isLeftOut(f: Formula, sides: readonly EncodedDecision[], narrow: 0 | 1): Term {
  const [one, other] = [narrow, 1 - narrow].map((at) => sides[at]?.steps[0]) as [
    ReachedStep,
    ReachedStep,
  ];
  return f.and(
    f.not(other.violated),
    f.or(one.violated, f.and(one.undecided, f.not(other.undecided))),
  );
}
