// `bylaw diff`: what a change means. It compares two compiled projects document by document, proves
// what it can, finds the risks and forbidden changes, adds a replay, and renders the report.

import type { Clock } from '../../base/clock.ts';
import { Compilation } from '../../compiler/compilation.ts';
import { type CompiledProject, toSnapshot } from '../../compiler/compile-project.ts';
import type { Snapshot } from '../../model/snapshot/snapshot.ts';
import type { CompiledBase } from '../base/compile-base.ts';
import { measureImpact } from '../replay/impact.ts';
import type { Recording, ReplayProgress } from '../replay/impact-report.ts';
import { changesBetween } from './changes.ts';
import { changedGraph } from './graph.ts';
import { withInvariantChanges } from './invariant-changes.ts';
import { toDiffProof } from './proof-report.ts';
import { withProofRisks } from './proof-risks.ts';
import type { DiffReport } from './report.ts';
import { Clearance } from './risks/clearance.ts';

export interface DiffOptions extends CompiledBase {
  readonly head: CompiledProject;
  /** A proof is about this time and later. It also tells what has expired or been retired. */
  readonly clock?: Clock;
  /** `false` skips the proof. */
  readonly proof?: boolean;
  readonly proofTimeoutMs?: number;
  readonly replay?: Recording;
  readonly onProgress?: (progress: ReplayProgress) => void;
}

/** Use it as `diffProjects({ ...(await compileBase(dir, ref)), head })`. */
export async function diffProjects(options: DiffOptions): Promise<DiffReport> {
  const { base, brokenBase, head, replay, onProgress, clock = Date.now } = options;
  const before = base?.snapshot.content ?? brokenBase?.content ?? new Compilation().finish();
  const nowMs = clock();
  const { proof, changes } =
    brokenBase || options.proof === false
      ? { proof: null, changes: changesBetween(before, head, nowMs) }
      : await proveAndCompare(base?.snapshot ?? toSnapshot(before), options, nowMs);
  return {
    proof,
    changes: withInvariantChanges(changes, options),
    impact: brokenBase ? null : await measureImpact({ base, head, replay, onProgress, clock }),
    partial: brokenBase !== undefined,
    baseErrors: brokenBase?.errors ?? [],
    graph: changedGraph(changes, before, head.snapshot.content),
  };
}

async function proveAndCompare(
  before: Snapshot,
  { head, proofTimeoutMs: timeoutMs }: DiffOptions,
  nowMs: number,
): Promise<Pick<DiffReport, 'proof' | 'changes'>> {
  const after = head.snapshot;
  const { proveChange } = await import('../proof/prove-change.ts');
  const proved = await proveChange(before, after, { nowMs, timeoutMs });
  const clearance = new Clearance(
    proved.hasNoStepDown ? proved.uncovered : undefined,
    proved.conditions,
  );
  const changes = changesBetween(before.content, head, nowMs, clearance);
  return {
    proof: await toDiffProof(proved, changes, after),
    changes: await withProofRisks(changes, proved, { before, after }),
  };
}
