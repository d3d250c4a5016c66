import { formatCount } from '../../../base/text.ts';
import { type Canary, snapshotIdFor } from '../../../release/canary.ts';
import type { ReleaseStatement } from '../../../release/statement.ts';
import type { Survey, SurveyedNode } from '../status/survey.ts';
import { compareSides, ratesOf } from './compare.ts';
import { type DecisionCounts, DecisionTally } from './counts.ts';
import type { GatheredCounts } from './gather.ts';
import type { CanaryReport, CanarySide } from './report.ts';
import type { CanaryThresholds } from './thresholds.ts';

export interface CanaryEvidence {
  readonly release: ReleaseStatement & { readonly canary: Canary };
  readonly survey: Survey;
  readonly counts: GatheredCounts;
  readonly projectSnapshotId: string | null;
}

const MAX_REASONS = 20;

function totalOf({ databases }: GatheredCounts, snapshotId: string): DecisionCounts {
  const tally = new DecisionTally();
  for (const counts of databases.flatMap(({ snapshots }) => snapshots)) {
    if (counts.snapshotId === snapshotId) tally.add(counts);
  }
  return tally.toJSON();
}

/** An error from before the node saw this canary, such as a registry outage, says nothing of it. */
function hasFailedToApply(node: SurveyedNode, canaryId: string): boolean {
  const isLagging = node.desiredSnapshotId === canaryId && node.appliedSnapshotId !== canaryId;
  return isLagging && node.lastSyncError !== null;
}

/** Why some decisions may be missing from the counts. */
function findGaps({ release, survey, counts }: CanaryEvidence): string[] {
  const instances = counts.databases.flatMap((database) => database.instances);
  const current = new Set(instances.filter((one) => one.current).map((one) => one.instance));
  const gapOf = (node: SurveyedNode): string | undefined => {
    if (node.listError !== undefined) return `cannot list its database: ${node.listError}`;
    if (node.channel !== release.channel) return undefined;
    if (!node.live) return 'is silent; if it is gone for good, run "bylaw fleet forget"';
    if (
      node.sequence !== release.sequence ||
      node.appliedSnapshotId !== snapshotIdFor(release, node.id)
    ) {
      const cause = node.lastSyncError === null ? '' : `: ${node.lastSyncError}`;
      return `has not applied sequence ${release.sequence}${cause}`;
    }
    return current.has(node.instance) ? undefined : 'has not reported its counts';
  };
  const unanswered = [...survey.unanswered, ...counts.unanswered];
  return [
    ...unanswered.map(({ url, reason }) => `${url} did not answer: ${reason}`).sort(),
    ...survey.nodes
      .flatMap((node) => {
        const gap = gapOf(node);
        return gap === undefined ? [] : `${node.id} ${gap}`;
      })
      .sort(),
  ];
}

function findShortfall(name: string, side: CanarySide, minDecisions: number): string[] {
  if (side.nodes.length === 0) return [`the ${name} side has no node`];
  if (side.decisions >= minDecisions) return [];
  const share = `${formatCount(side.decisions)} of ${formatCount(minDecisions)}`;
  return [`the ${name} side has made ${share} decisions`];
}

export function buildCanaryReport(
  evidence: CanaryEvidence,
  thresholds: CanaryThresholds,
): CanaryReport {
  const { release, survey, counts, projectSnapshotId } = evidence;
  const { channel, sequence } = release;
  const canaryId = release.canary.snapshotId;
  const nodes = survey.nodes.filter((node) => node.channel === channel);
  const totals = { canary: totalOf(counts, canaryId), stable: totalOf(counts, release.snapshotId) };
  const sideOf = (snapshotId: string, total: DecisionCounts): CanarySide => ({
    snapshotId,
    nodes: [...new Set(nodes.map(({ id }) => id))]
      .filter((id) => snapshotIdFor(release, id) === snapshotId)
      .sort(),
    decisions: total.decisions,
    ...ratesOf(total, total.decisions),
  });
  const canary = sideOf(canaryId, totals.canary);
  const stable = sideOf(release.snapshotId, totals.stable);
  const shortfalls = [
    ...findShortfall('canary', canary, thresholds.minDecisions),
    ...findShortfall('stable', stable, thresholds.minDecisions),
  ];
  const { rises, policies } = compareSides(totals, thresholds);
  const problems = [
    ...(shortfalls.length === 0 ? rises : []),
    ...nodes
      .filter((node) => hasFailedToApply(node, canaryId))
      .map(({ id, lastSyncError }) => `${id} failed to apply the canary: ${lastSyncError}`),
  ];
  const unknowns = [...findGaps(evidence), ...shortfalls];
  if (projectSnapshotId !== null && projectSnapshotId !== canaryId) {
    unknowns.unshift(`the project compiles to ${projectSnapshotId}, which is not the canary`);
  }
  const isUnhealthy = problems.length > 0;
  const otherwise = unknowns.length > 0 ? 'waiting' : 'healthy';
  return {
    verdict: isUnhealthy ? 'unhealthy' : otherwise,
    reasons: (isUnhealthy ? problems : unknowns).slice(0, MAX_REASONS),
    channel,
    sequence,
    percent: release.canary.percent,
    canary,
    stable,
    policies,
  };
}
