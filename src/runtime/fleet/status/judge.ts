import { compareText } from '../../../base/compare-text.ts';
import { formatCount } from '../../../base/text.ts';
import { snapshotIdFor } from '../../../release/canary.ts';
import type { ReleaseStatement } from '../../../release/statement.ts';
import type { FleetReport, NodeReport, NodeState } from './report.ts';
import type { Survey, SurveyedNode } from './survey.ts';

const BEST_FIRST: readonly NodeState[] = ['in_sync', 'behind', 'failed', 'unreachable'];

const byId = (one: { id: string }, other: { id: string }): number => compareText(one.id, other.id);

function stateOf(
  node: SurveyedNode,
  desiredId: string,
  sequence: number,
): [NodeState, string | null] {
  if (!node.live) {
    return ['unreachable', `no heartbeat for ${formatCount(Math.round(node.silentMs / 1000))} s`];
  }
  if (node.lastSyncError !== null) return ['failed', node.lastSyncError];
  if (node.listError !== undefined) {
    return ['failed', `the nodes that share its database are unknown: ${node.listError}`];
  }
  if (node.appliedSnapshotId === desiredId) return ['in_sync', null];
  if (node.sequence === null) return ['behind', 'it has applied no release yet'];
  const hint = node.sequence < sequence ? '' : '; check that it follows this registry';
  return ['behind', `it runs sequence ${node.sequence}, and the channel is at ${sequence}${hint}`];
}

function buildNodeReport(node: SurveyedNode, release: ReleaseStatement): NodeReport {
  const { id, appliedSnapshotId, lastSyncError } = node;
  const desiredSnapshotId = snapshotIdFor(release, id);
  const [state, reason] = stateOf(node, desiredSnapshotId, release.sequence);
  const canary = desiredSnapshotId !== release.snapshotId;
  return {
    id,
    state,
    desiredSnapshotId,
    appliedSnapshotId,
    lastSyncError,
    canary,
    reason,
    policies: null,
  };
}

function unansweredNode(id: string, reason: string): NodeReport {
  const unknown = { desiredSnapshotId: null, appliedSnapshotId: null, lastSyncError: null };
  return { id, state: 'unreachable', ...unknown, canary: false, reason, policies: null };
}

/**
 * Of two processes with one id, the one in the worse state is reported, so that a healthy one hides
 * nothing.
 */
function mergeDuplicateIds(nodes: readonly NodeReport[]): NodeReport[] {
  const rank = ({ state }: NodeReport): number => BEST_FIRST.indexOf(state);
  const worstLast = nodes.toSorted((one, other) => rank(one) - rank(other));
  return [...new Map(worstLast.map((node) => [node.id, node])).values()];
}

export function buildFleetReport(
  survey: Survey,
  release: ReleaseStatement,
  projectSnapshotId: string | null,
): FleetReport {
  const { channel, sequence, snapshotId, canary = null } = release;
  const nodes = survey.unanswered.map(({ url, reason }) => unansweredNode(url, reason));
  const otherChannels = [];
  for (const node of survey.nodes) {
    if (node.channel === channel) {
      nodes.push(buildNodeReport(node, release));
      continue;
    }
    otherChannels.push({ id: node.id, channel: node.channel });
    // Nodes of this channel may be among those that it could not list.
    if (node.listError !== undefined) {
      nodes.push(unansweredNode(`nodes on the database of ${node.id}`, node.listError));
    }
  }
  const merged = mergeDuplicateIds(nodes).sort(byId);
  const cohesion = merged.filter(({ state }) => state === 'in_sync').length / (merged.length || 1);
  const unpublished =
    projectSnapshotId !== null && projectSnapshotId !== (canary?.snapshotId ?? snapshotId);
  return {
    channel,
    sequence,
    desiredSnapshotId: snapshotId,
    canary,
    unpublished,
    projectSnapshotId,
    cohesion,
    drift: unpublished || cohesion < 1,
    nodes: merged,
    otherChannels: otherChannels.sort(byId),
  };
}
