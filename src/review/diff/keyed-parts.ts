import type { CompiledApi } from '../../model/gateway/api.ts';
import type { CompiledWorkflow } from '../../model/notifications/workflow.ts';
import type { DocumentPair } from './pairs.ts';

/** Both sides of an API with versions, routes and plans by name, so each is compared by itself. */
export function byVersion(pair: DocumentPair): DocumentPair {
  const { before, after } = pair as DocumentPair<CompiledApi>;
  return before && after ? { before: keyedApi(before), after: keyedApi(after) } : pair;
}

function byName(items: readonly { readonly name: string }[]): object {
  return Object.fromEntries(items.map(({ name, ...rest }) => [name, rest]));
}

function keyedApi(api: CompiledApi): NonNullable<DocumentPair['before']> {
  const versions = api.versions.map(({ version, routes, plans, ...rest }) => ({
    ...rest,
    name: version,
    routes: byName(routes),
    plans: byName(plans),
  }));
  const view = { ...api, versions: byName(versions) };
  return view;
}

/** Two versions of a workflow with their steps by name, so that each step is compared by itself. */
export function byStep(pair: DocumentPair): DocumentPair {
  const { before, after } = pair as DocumentPair<CompiledWorkflow>;
  if (!before || !after) return pair;
  return { ...pair, before: keyedWorkflow(before), after: keyedWorkflow(after) };
}

function keyedWorkflow({
  steps,
  ...workflow
}: CompiledWorkflow): NonNullable<DocumentPair['before']> {
  const named = Object.fromEntries(steps.map(({ name, ...step }) => [name, step]));
  const view = { ...workflow, steps: named, stepOrder: steps.map(({ name }) => name) };
  return view;
}
