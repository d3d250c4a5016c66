import type { CompiledApi } from '../../model/gateway/api.ts';
import type { Pair } from './pairs.ts';

/** Both sides of an API with versions, routes and plans by name, so each is compared by itself. */
export function byVersion(pair: Pair): Pair {
  const { before, after } = pair as Pair<CompiledApi>;
  return before && after ? { before: keyed(before), after: keyed(after) } : pair;
}

function byName(items: readonly { readonly name: string }[]): object {
  return Object.fromEntries(items.map(({ name, ...rest }) => [name, rest]));
}

function keyed(api: CompiledApi): NonNullable<Pair['before']> {
  const versions = api.versions.map(({ version, routes, plans, ...rest }) => ({
    ...rest,
    name: version,
    routes: byName(routes),
    plans: byName(plans),
  }));
  const view = { ...api, versions: byName(versions) };
  return view;
}
