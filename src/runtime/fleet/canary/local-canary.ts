import type { SnapshotSource } from '../../snapshots/snapshot-source.ts';
import type { FleetNode } from '../fleet-node.ts';
import { FLEET_LIMITS } from '../limits.ts';
import type { Membership } from '../membership.ts';
import type { CanaryCounter } from './counter.ts';
import type { CanaryReport } from './report.ts';
import { DEFAULT_THRESHOLDS } from './thresholds.ts';
import { buildCanaryReport } from './verdict.ts';

/**
 * What `bylaw fleet canary` says when it asks only this node, with the default thresholds. Null if
 * the newest release that the node knows has no canary.
 */
export async function judgeLocalCanary(
  source: Pick<SnapshotSource, 'statement' | 'recentReleases'>,
  fleet: Pick<Membership, 'list'>,
  counter: Pick<CanaryCounter, 'collect'>,
): Promise<CanaryReport | null> {
  // A node that has failed to apply a canary still runs the release before it.
  const [listed] = (await source.recentReleases?.())?.items ?? [];
  const { statement } = source;
  const newest = listed && listed.sequence > (statement?.sequence ?? 0) ? listed : statement;
  if (!newest?.canary) return null;
  const release = { ...newest, canary: newest.canary };
  const counts = { databases: [await counter.collect(release)], unanswered: [] };
  const nodes: (FleetNode & { listError?: string })[] = [];
  for (let cursor: string | null = ''; cursor !== null; ) {
    const { self, items, next, databaseError } = await fleet.list(FLEET_LIMITS.pageNodes, cursor);
    nodes.push(...(databaseError === null ? items : [{ ...self, listError: databaseError }]));
    cursor = next;
  }
  const survey = { nodes, unanswered: [] };
  return buildCanaryReport(
    { release, survey, counts, projectSnapshotId: null },
    DEFAULT_THRESHOLDS,
  );
}
