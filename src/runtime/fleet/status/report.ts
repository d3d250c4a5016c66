import type { TrustedKey } from '../../../release/keys.ts';
import type { RegistryReader } from '../../../release/registry.ts';

export type NodeState = 'in_sync' | 'behind' | 'failed' | 'unreachable';

/** Names of policies, as they differ between what should run and what does. */
export interface PolicyGap {
  readonly missing: readonly string[];
  readonly outdated: readonly string[];
  /** Still there, though the desired snapshot no longer has them. */
  readonly extra: readonly string[];
}

/** Its text comes from the node: escape it for wherever it is shown. */
export interface NodeReport {
  /** The URL, for an address that did not answer. */
  readonly id: string;
  readonly state: NodeState;
  /** What this node should run: the canary's snapshot, if it is in the canary. */
  readonly desiredSnapshotId: string | null;
  readonly appliedSnapshotId: string | null;
  readonly lastSyncError: string | null;
  readonly canary: boolean;
  /** Why it is not in sync, in one line. */
  readonly reason: string | null;
  /** Null when the node is in sync, or the two snapshots cannot be compared. */
  readonly policies: PolicyGap | null;
}

/** Whether a known node has stopped its heartbeats. False for an address that did not answer. */
export function isSilent({ state, desiredSnapshotId }: NodeReport): boolean {
  return state === 'unreachable' && desiredSnapshotId !== null;
}

export interface FleetReport {
  readonly channel: string;
  readonly sequence: number;
  /** What the nodes outside any canary should run. */
  readonly desiredSnapshotId: string;
  readonly canary: { readonly snapshotId: string; readonly percent: number } | null;
  /** The project differs from what was last published. False without a project. */
  readonly unpublished: boolean;
  readonly projectSnapshotId: string | null;
  /** The share of `nodes` in sync, 0 to 1; 0 when there are none. */
  readonly cohesion: number;
  /** Something is unpublished, a node is not in sync, or there is no node. */
  readonly drift: boolean;
  /** Sorted by id. */
  readonly nodes: readonly NodeReport[];
  /** Nodes that follow another channel, which count neither way. */
  readonly otherChannels: readonly { readonly id: string; readonly channel: string | null }[];
}

export interface FleetStatusRequest {
  readonly registry: RegistryReader;
  readonly trust: readonly TrustedKey[];
  readonly channel: string;
  readonly nodeUrls: readonly string[];
  readonly token: string | undefined;
  /** A project folder, to compare with what is published. */
  readonly project?: string;
  /** How long to keep asking until there is no drift. */
  readonly waitMs?: number;
  /** Called with each report after which the wait goes on. */
  readonly onProgress?: (report: FleetReport) => void;
}
