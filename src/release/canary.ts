import { hash } from 'node:crypto';
import { BylawError } from '../base/errors.ts';

export interface Canary {
  readonly snapshotId: string;
  /** The share of nodes that run it: above 0, up to 100. */
  readonly percent: number;
}

/** Which snapshot each node runs. */
export interface Rollout {
  /** The stable snapshot, which every node outside the canary runs. */
  readonly snapshotId: string;
  readonly canary?: Canary;
}

/**
 * A node's rank, from 0 up to 100. It depends on the id alone, so a larger share only
 * adds nodes. Nodes and tools of different versions must agree on it: it can never change.
 */
export function canaryRankOf(nodeId: string): number {
  return (hash('sha256', nodeId, 'buffer').readUInt32BE(0) / 2 ** 32) * 100;
}

/** The snapshot that this node should run. */
export function snapshotIdFor({ snapshotId, canary }: Rollout, nodeId: string): string {
  return canary && canaryRankOf(nodeId) < canary.percent ? canary.snapshotId : snapshotId;
}

/** Every snapshot that some node should run, the stable one first. */
export function snapshotIdsOf({ snapshotId, canary }: Rollout): string[] {
  return canary ? [snapshotId, canary.snapshotId] : [snapshotId];
}

export function isCanaryPercent(value: unknown): value is number {
  return typeof value === 'number' && value > 0 && value <= 100;
}

/** Reads `10`, `0.5` or `10%`. `name` is the flag or input, for the message. */
export function parseCanaryPercent(text: string, name: string): number {
  const percent = Number(/^(\d+(?:\.\d+)?)%?$/.exec(text.trim())?.[1]);
  if (isCanaryPercent(percent)) return percent;
  const message = `${name} takes a percentage above 0 and up to 100, not ${JSON.stringify(text)}`;
  throw new BylawError('USAGE_ERROR', message, { help: 'to end a canary, promote or roll back' });
}

export function isSameRollout(left: Rollout, right: Rollout): boolean {
  return (
    left.snapshotId === right.snapshotId &&
    left.canary?.snapshotId === right.canary?.snapshotId &&
    left.canary?.percent === right.canary?.percent
  );
}
