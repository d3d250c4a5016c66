// How a node gets the snapshot that it runs: from a registry, or under `--dev` from a project
// folder. A new snapshot is checked and linked before it is swapped in; if that fails, the last
// good one stays.

import type { ReleaseStatement } from '../../release/statement.ts';
import type { PreparedEngine } from './prepare.ts';
import type { RecentReleaseList } from './recent-releases.ts';

/** The snapshot that a node should run and the one that it does run. Times are RFC 3339. */
export interface NodeStatus {
  readonly id: string;
  /** Null under `--dev`. */
  readonly channel: string | null;
  readonly desiredSnapshotId: string | null;
  readonly appliedSnapshotId: string | null;
  /** Of the applied release. */
  readonly sequence: number | null;
  readonly lastSyncError: string | null;
  readonly lastPollAt: string | null;
  readonly appliedAt: string | null;
  readonly version: string;
}

/** Where a node's snapshots come from: a registry or, under `--dev`, a project folder. */
export interface SnapshotSource {
  /** Replaced in one step, so a request that reads it once sees one snapshot throughout. */
  readonly engine: PreparedEngine | undefined;
  /** Of the release that `engine` came from, if it came from one. */
  readonly statement?: ReleaseStatement | undefined;
  /** When a poll last ended with no error, in RFC 3339. */
  readonly lastGoodPollAt: string | null;
  status(): NodeStatus;
  /** Why the node should get no traffic, or undefined when it is ready. */
  whyNotReady(): string | undefined;
  /** Looks for a change now. A failure is kept in `lastSyncError`, never thrown. */
  sync(): Promise<void>;
  /** Only a source that follows a channel has releases. */
  recentReleases?(): Promise<RecentReleaseList>;
  /** Syncs once, then keeps watching. */
  start(): Promise<void>;
  stop(): Promise<void>;
}
