import {
  type Routes,
  routesIn,
  type TextOrSecret,
} from '../../model/schema/providers/provider-fields.ts';
import type { ProviderMessage } from './provider.ts';

function lookUp<Route>(
  table: Readonly<Partial<Record<string, Route>>> | undefined,
  key: unknown,
): Route | undefined {
  return table && typeof key === 'string' && Object.hasOwn(table, key) ? table[key] : undefined;
}

/** The route of the message's first tag that has one, else of its level. Undefined means the default. */
export function routeOf<Route>(
  { metadata }: Pick<ProviderMessage, 'metadata'>,
  routes: Routes<Route> | undefined,
): Route | undefined {
  const written = metadata?.tags;
  const tags = typeof written === 'string' ? written.split(/ *, */) : [written].flat();
  const byTag = tags.map((tag) => lookUp(routes?.tags, tag)).find((route) => route !== undefined);
  return byTag ?? lookUp(routes?.levels, metadata?.level);
}

/** For a type whose default is `url`, and whose routes are URLs. */
export function urlFor(
  message: ProviderMessage,
  { url, routes }: { readonly url: TextOrSecret; readonly routes?: Routes<TextOrSecret> },
): TextOrSecret {
  return routeOf(message, routes) ?? url;
}

/** The default and every other route, once each, for a health check. */
export function everyRoute<Route>(
  byDefault: Route | undefined,
  routes: Routes<Route> | undefined,
): Route[] {
  const all = [byDefault, ...routesIn(routes).map(({ route }) => route)];
  const distinct = new Map(all.map((route) => [JSON.stringify(route), route]));
  return [...distinct.values()].filter((route) => route !== undefined);
}
