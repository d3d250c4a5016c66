import { AUDITS_ALL, isAllowedTo, useCaller } from '../../api/caller.ts';
import { get, type Listing } from '../../api/client.ts';
import { useData } from '../../api/use-data.ts';
import type { PolicySet } from '../policies/listing.ts';
import type { ExampleDefaults } from './examples.ts';
import type { RequestKind } from './kinds.ts';

type Named = { readonly name: string };
type Subscription = Named & Record<'app' | 'api' | 'version' | 'plan', string>;

async function firstOf<Item>(
  path: string,
  signal: AbortSignal,
  query = {},
): Promise<Item | undefined> {
  return (await get<Listing<Item>>(path, { signal, query: { ...query, limit: 1 } })).items[0];
}

async function findCaller(signal: AbortSignal): Promise<ExampleDefaults['caller']> {
  const found = await firstOf<Subscription>('/v1/subscriptions', signal, { status: 'active' });
  if (found) {
    const { name, app, api, version, plan } = found;
    return { consumer: { app, api, version, plan }, subscription: name };
  }
  const api = await firstOf<Named>('/v1/apis', signal);
  return api && { consumer: { api: api.name } };
}

/** Names from the running documents, so that the examples work as they are. */
export function useExampleDefaults(kind: RequestKind, set: PolicySet | undefined): ExampleDefaults {
  const caller = useCaller();
  const found = useData(
    async (signal): Promise<ExampleDefaults> => {
      if (kind === 'gateway') return { caller: await findCaller(signal) };
      if (kind !== 'dispatch' || !isAllowedTo(caller, AUDITS_ALL)) return {};
      return { provider: (await firstOf<Named>('/v1/providers', signal))?.name };
    },
    [kind],
  );
  const moderating = set?.all.filter((one) => one.enabled && one.appliesTo.includes('moderate'));
  const policies = moderating?.slice(0, 3).map(({ name }) => name);
  return { ...found.value, tenant: caller.tenants?.[0], policies };
}
