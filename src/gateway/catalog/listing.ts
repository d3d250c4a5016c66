// The catalog as a node reports it: listings of APIs and subscriptions, and audit records of a
// version's lifecycle. Who may call which API is decided in engine/gateway/catalog.ts.

import type {
  CompiledApi,
  CompiledApiVersion,
  CompiledSubscription,
  VersionState,
} from '../../model/gateway/api.ts';
import { lifecycleOf, stateAt } from '../../model/gateway/api-lifecycle.ts';
import type { SnapshotContent } from '../../model/snapshot/snapshot.ts';
import type { Membership } from '../../runtime/fleet/membership.ts';
import { subscriptionDigests } from '../../runtime/fleet/subscription-digests.ts';

export interface ListedApi extends Omit<CompiledApi, 'versions'> {
  /** `state` is the one at the time of the listing. */
  readonly versions: readonly (Omit<CompiledApiVersion, 'upstream' | 'headers' | 'finalSlash'> & {
    upstream?: string;
  })[];
}

export interface ListedSubscription extends Omit<CompiledSubscription, 'suspended'> {
  readonly versionState: VersionState;
  readonly deprecatedAt?: string;
  readonly retirementAt?: string;
  readonly gatewayAcknowledged: boolean;
}

/** Consumers see neither drafts nor upstream addresses, and nobody sees an upstream's headers. */
export function listApis(
  apis: readonly CompiledApi[],
  nowMs: number,
  reader: 'operator' | 'consumer',
): ListedApi[] {
  return apis.flatMap((api) => {
    const all = api.versions.map(({ headers, finalSlash, ...one }) => ({
      ...one,
      state: stateAt(lifecycleOf(one), nowMs),
    }));
    const versions =
      reader === 'operator'
        ? all
        : all.filter(({ state }) => state !== 'draft').map(({ upstream, ...shown }) => shown);
    return versions.length > 0 ? [{ ...api, versions }] : [];
  });
}

/** Some of the subscriptions of `content`, with their current state across the fleet. */
export async function describeSubscriptions(
  subscriptions: readonly CompiledSubscription[],
  content: SnapshotContent,
  fleet: Pick<Membership, 'liveSubscriptions'>,
  nowMs: number,
): Promise<ListedSubscription[]> {
  const live = await fleet.liveSubscriptions();
  const digests = subscriptionDigests(content);
  const apis = new Map(content.apis.map(({ name, versions }) => [name, versions]));
  return subscriptions.map(({ suspended, ...subscription }) => {
    const digest = digests.get(subscription.name) ?? '';
    const version = apis.get(subscription.api)?.find((one) => one.version === subscription.version);
    return {
      ...subscription,
      versionState: version ? stateAt(lifecycleOf(version), nowMs) : 'draft',
      deprecatedAt: version?.deprecatedAt,
      retirementAt: version?.retirementAt,
      gatewayAcknowledged: live?.every((held) => held.has(digest)) ?? false,
    };
  });
}
