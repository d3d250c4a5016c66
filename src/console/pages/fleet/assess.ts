import type { ReleaseStatement } from '../../../release/statement.ts';
import type { FleetNode } from '../../../runtime/fleet/fleet-node.ts';
import type { NodeState } from '../../../runtime/fleet/status/report.ts';

export interface NodeListing {
  readonly self: FleetNode;
  readonly nodes: readonly FleetNode[];
  readonly databaseError: string | null;
}

export interface AssessedNode extends FleetNode {
  readonly state: NodeState;
  readonly reason: string | null;
  readonly inCanary: boolean;
}

export interface Fleet {
  readonly self: FleetNode;
  /** The worst first. */
  readonly nodes: readonly AssessedNode[];
  readonly counts: Readonly<Record<NodeState, number>>;
  /** `unknown`: the node that answers is well, and cannot list the others. */
  readonly verdict: 'in_sync' | 'drift' | 'unknown';
  /** The newest release. Absent under --dev, and while the node that answers has not seen it. */
  readonly release: ReleaseStatement | undefined;
  readonly otherChannels: readonly FleetNode[];
  readonly databaseError: string | null;
}

export const WORST_FIRST: readonly NodeState[] = ['failed', 'unreachable', 'behind', 'in_sync'];

interface Target {
  readonly sequence: number;
  readonly release: ReleaseStatement | undefined;
}

/**
 * A node that has not seen the newest release still wants the old one, so its report is ignored.
 * Null when only that node could tell: whether it is in a canary depends on a hash of its id.
 */
function desiredFor(node: FleetNode, { sequence, release }: Target): string | null {
  if (release && !release.canary) return release.snapshotId;
  if ((node.sequence ?? 0) >= sequence) return node.desiredSnapshotId;
  return node.desiredSnapshotId === node.appliedSnapshotId ? null : node.desiredSnapshotId;
}

function stateOf(node: FleetNode, desired: string | null, at: number): [NodeState, string | null] {
  if (!node.live) return ['unreachable', 'its heartbeats have stopped'];
  if (node.lastSyncError !== null) return ['failed', node.lastSyncError];
  if (node.appliedSnapshotId === null) return ['behind', 'it has applied no release yet'];
  if (node.appliedSnapshotId === desired) return ['in_sync', null];
  if ((node.sequence ?? 0) >= at) return ['behind', 'it does not run the desired snapshot'];
  return ['behind', `it runs release ${node.sequence}, and the channel is at ${at}`];
}

function assessNode(node: FleetNode, target: Target): AssessedNode {
  const desiredSnapshotId = desiredFor(node, target);
  const [state, reason] = stateOf(node, desiredSnapshotId, target.sequence);
  const inCanary = desiredSnapshotId === target.release?.canary?.snapshotId;
  return { ...node, desiredSnapshotId, state, reason, inCanary };
}

/** `newest` is the latest release that the answering node has verified. */
export function assessFleet(
  { self, nodes, databaseError }: NodeListing,
  newest?: ReleaseStatement,
): Fleet {
  const all = nodes.some(({ instance }) => instance === self.instance) ? nodes : [self, ...nodes];
  const peers = all.filter(({ channel }) => channel === self.channel);
  const sequence = Math.max(newest?.sequence ?? 0, ...peers.map((node) => node.sequence ?? 0));
  const release = newest?.sequence === sequence ? newest : undefined;
  const judged = peers.map((node) => assessNode(node, { sequence, release }));
  const counts = { failed: 0, unreachable: 0, behind: 0, in_sync: 0 };
  for (const { state } of judged) counts[state]++;
  const best = databaseError === null ? 'in_sync' : 'unknown';
  return {
    self,
    nodes: WORST_FIRST.flatMap((state) => judged.filter((node) => node.state === state)),
    counts,
    verdict: counts.in_sync < judged.length ? 'drift' : best,
    release,
    otherChannels: all.filter(({ channel }) => channel !== self.channel),
    databaseError,
  };
}
