import type { Clock } from '../../base/clock.ts';
import { withDeadline } from '../../base/deadline.ts';
import { quotaUsages } from '../../engine/dispatch/quotas.ts';
import type { Counters } from '../../engine/state/counters.ts';
import type { CompiledQuota, Snapshot } from '../../model/snapshot/snapshot.ts';
import { gauge, type MetricFamily } from '../../runtime/metrics/family.ts';
import { MAX_LABEL_VALUES } from '../../runtime/metrics/label-counter.ts';

/** A scrape must get an answer even when the database is down. */
const SCRAPE_TIMEOUT_MS = 1000;

/** How full each Quota is. Each costs a scrape one read, so only the first 500 by name are shown. */
export function quotaFamilies(
  running: () => Snapshot | undefined,
  counters: Counters,
  clock: Clock,
): MetricFamily[] {
  const shown = (): CompiledQuota[] => running()?.content.quotas.slice(0, MAX_LABEL_VALUES) ?? [];
  return [
    gauge('bylaw_quota_limit', 'The dispatches that a quota allows in its window.', () =>
      shown().map(({ name, limit }) => ({ labels: { quota: name }, value: limit })),
    ),
    gauge('bylaw_quota_used', 'The dispatches that it has counted, over all nodes.', async () => {
      const reading = quotaUsages({ quotas: shown() }, counters, clock());
      const usages = await withDeadline(reading, SCRAPE_TIMEOUT_MS, Error).catch(() => []);
      return usages.map(({ name, used }) => ({ labels: { quota: name }, value: used }));
    }),
  ];
}
