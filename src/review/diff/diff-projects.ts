// `bylaw diff`: what a change means. It compares two compiled projects document by document, finds
// the risks and forbidden changes, adds the impact of a replay, and renders the report.

import type { Clock } from '../../base/clock.ts';
import { Compilation } from '../../compiler/compilation.ts';
import type { CompiledProject } from '../../compiler/compile-project.ts';
import type { CompiledBase } from '../base/compile-base.ts';
import { measureImpact } from '../replay/impact.ts';
import type { Recording, ReplayProgress } from '../replay/impact-report.ts';
import { changesBetween } from './changes.ts';
import { changedGraph } from './graph.ts';
import { withInvariantChanges } from './invariant-changes.ts';
import type { DiffReport } from './report.ts';

export interface DiffOptions extends CompiledBase {
  readonly head: CompiledProject;
  /** Tells which times of an API's lifecycle have passed. */
  readonly clock?: Clock;
  readonly replay?: Recording;
  readonly onProgress?: (progress: ReplayProgress) => void;
}

/** Use it as `diffProjects({ ...(await compileBase(dir, ref)), head })`. */
export async function diffProjects(options: DiffOptions): Promise<DiffReport> {
  const { base, brokenBase, head, replay, onProgress, clock = Date.now } = options;
  const before = base?.snapshot.content ?? brokenBase?.content ?? new Compilation().finish();
  const changes = changesBetween(before, head, clock());
  return {
    changes: withInvariantChanges(changes, options),
    impact: brokenBase ? null : await measureImpact({ base, head, replay, onProgress, clock }),
    partial: brokenBase !== undefined,
    baseErrors: brokenBase?.errors ?? [],
    graph: changedGraph(changes, before, head.snapshot.content),
  };
}
