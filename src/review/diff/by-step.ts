import type { CompiledWorkflow } from '../../model/notifications/workflow.ts';
import type { Pair } from './pairs.ts';

/** Two versions of a workflow with their steps by name, so that each step is compared by itself. */
export function byStep(pair: Pair): Pair {
  const { before, after } = pair as Pair<CompiledWorkflow>;
  if (!before || !after) return pair;
  return { ...pair, before: keyed(before), after: keyed(after) };
}

function keyed({ steps, ...workflow }: CompiledWorkflow): NonNullable<Pair['before']> {
  const named = Object.fromEntries(steps.map(({ name, ...step }) => [name, step]));
  const view = { ...workflow, steps: named, stepOrder: steps.map(({ name }) => name) };
  return view;
}
