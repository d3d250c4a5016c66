import { type Static, Type } from '@sinclair/typebox';
import { fields } from '../model/validation/fields.ts';
import { assertTenant, type Caller, canAccessTenant } from './access/caller.ts';
import { DEFAULT_PAGE_SIZE, PAGE_PARAMETERS, type Page, type PageQuery } from './paging.ts';

export const NamedQuerySchema = fields({
  tenant: Type.Optional(Type.String({ description: "Only this tenant's." })),
  ...PAGE_PARAMETERS,
});

export type NamedQuery = Static<typeof NamedQuerySchema>;

/** One page of documents that are sorted by name, of those that the caller may see. */
export function pageByName<Item>(
  all: readonly Item[],
  { caller, query }: { readonly caller: Caller; readonly query: NamedQuery },
  identify: (item: Item) => { readonly name: string; readonly tenant: string },
): Page<Item> {
  const wanted = query.tenant;
  if (wanted !== undefined) assertTenant(caller, wanted);
  const found = all.filter((item) => {
    const { tenant } = identify(item);
    return canAccessTenant(caller, tenant) && tenant === (wanted ?? tenant);
  });
  return pageOfNamed(found, query, (item) => identify(item).name);
}

/** One page of items that are sorted by name. */
export function pageOfNamed<Item>(
  all: readonly Item[],
  { cursor = '', limit = DEFAULT_PAGE_SIZE }: PageQuery,
  nameOf: (item: Item) => string,
): Page<Item> {
  const found = all.filter((item) => nameOf(item) > cursor);
  const last = found.length > limit ? found[limit - 1] : undefined;
  return { items: found.slice(0, limit), next: last ? nameOf(last) : null };
}
