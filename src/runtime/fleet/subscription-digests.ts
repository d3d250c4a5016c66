import { shortDigest } from '../../base/short-digest.ts';
import type { SnapshotContent } from '../../model/snapshot/snapshot.ts';

const digestCache = new WeakMap<SnapshotContent, ReadonlyMap<string, string>>();

/** By name. Two nodes with the same digest have the same subscription, key, version and plan. */
export function subscriptionDigests(content: SnapshotContent): ReadonlyMap<string, string> {
  const digests = digestCache.get(content) ?? digestsOf(content);
  digestCache.set(content, digests);
  return digests;
}

function digestsOf({ apis, apiKeys, subscriptions }: SnapshotContent): Map<string, string> {
  const keys = new Map(apiKeys.map((key) => [key.name, [key.hash, key.expiresAt ?? null]]));
  const offers = new Map<string, string>();
  for (const { name, versions } of apis) {
    for (const { plans, ...version } of versions) {
      const common = shortDigest(version);
      for (const plan of plans) {
        offers.set(`${name} ${version.version} ${plan.name}`, shortDigest([common, plan]));
      }
    }
  }
  return new Map(
    subscriptions.map((subscription) => {
      const { name, key, api, version, plan } = subscription;
      const offer = offers.get(`${api} ${version} ${plan}`) ?? null;
      return [name, shortDigest([subscription, keys.get(key) ?? null, offer])];
    }),
  );
}
