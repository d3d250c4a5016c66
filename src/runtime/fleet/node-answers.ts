import { BylawError } from '../../base/errors.ts';
import { isObject } from '../../base/json.ts';
import { SNAPSHOT_ID_PATTERN } from '../../model/snapshot/snapshot.ts';
import type { DatabaseCounts } from './canary/counts.ts';
import {
  type FleetNode,
  type FleetNodePage,
  RECONCILE_OUTCOMES,
  type Reconciliation,
  sanitizeNodeText,
} from './fleet-node.ts';

/** The fields that tools rely on, checked. Others pass unread, so a newer node may add some. */
export type ReportedStatus = Pick<
  FleetNode,
  'id' | 'channel' | 'appliedSnapshotId' | 'sequence' | 'lastSyncError'
>;
export type ReportedNode = ReportedStatus &
  Pick<FleetNode, 'desiredSnapshotId' | 'instance' | 'live' | 'silentMs'>;

export interface ReportedPage extends Pick<FleetNodePage, 'next' | 'databaseError'> {
  readonly self: ReportedNode;
  readonly items: readonly ReportedNode[];
}

function refuse(): never {
  const help = 'check that the address is that of a Bylaw node';
  throw new BylawError('NODE_ERROR', 'the answer is not what a node sends', { help });
}

const object = (value: unknown): Record<string, unknown> => (isObject(value) ? value : refuse());
const text = (value: unknown): string =>
  typeof value === 'string' ? sanitizeNodeText(value) : refuse();
const number = (value: unknown): number => (typeof value === 'number' ? value : refuse());
const orNull = <Value>(read: (value: unknown) => Value, value: unknown): Value | null =>
  value === null ? null : read(value);

/** It becomes part of a path in the registry. */
const snapshotId = (value: unknown): string =>
  typeof value === 'string' && SNAPSHOT_ID_PATTERN.test(value) ? value : refuse();

function readStatus(value: unknown): ReportedStatus {
  const status = object(value);
  return {
    id: text(status.id),
    channel: orNull(text, status.channel),
    appliedSnapshotId: orNull(snapshotId, status.appliedSnapshotId),
    sequence: orNull(number, status.sequence),
    lastSyncError: orNull(text, status.lastSyncError),
  };
}

function readNode(value: unknown): ReportedNode {
  const { desiredSnapshotId = null, instance, live, silentMs } = object(value);
  return {
    ...readStatus(value),
    desiredSnapshotId: orNull(snapshotId, desiredSnapshotId),
    instance: text(instance),
    live: live === true,
    silentMs: number(silentMs),
  };
}

export function readFleetPage(answer: unknown): ReportedPage {
  const { self, items, next, databaseError } = object(answer);
  return {
    self: readNode(self),
    items: Array.isArray(items) ? items.map(readNode) : refuse(),
    next: orNull(text, next),
    databaseError: orNull(text, databaseError),
  };
}

const objects = (value: unknown): Record<string, unknown>[] =>
  Array.isArray(value) ? value.map(object) : refuse();

/** The limit keeps the test of significance quick, whatever a node claims. */
const count = (value: unknown, max = 2 ** 40): number =>
  typeof value === 'number' && Number.isInteger(value) && value >= 0 && value <= max
    ? value
    : refuse();

export function readDatabaseCounts(answer: unknown): DatabaseCounts {
  const { snapshots, instances } = object(answer);
  return {
    snapshots: objects(snapshots).map((counts) => ({
      snapshotId: snapshotId(counts.snapshotId),
      decisions: count(counts.decisions),
      blocks: count(counts.blocks, count(counts.decisions)),
      faults: count(counts.faults, count(counts.decisions)),
      policies: objects(counts.policies).map(({ policy, blocks, faults }) => ({
        policy: text(policy),
        blocks: count(blocks),
        faults: count(faults),
      })),
    })),
    instances: objects(instances).map(({ instance, current }) => ({
      instance: text(instance),
      current: current === true,
    })),
  };
}

export function readForgotten(answer: unknown): string[] {
  const { forgotten } = object(answer);
  return Array.isArray(forgotten) ? forgotten.map(text) : refuse();
}

export function readReconciliation(
  answer: unknown,
): ReportedStatus & Pick<Reconciliation, 'outcome'> {
  const { outcome, node } = object(answer);
  return {
    ...readStatus(node),
    outcome: RECONCILE_OUTCOMES.find((known) => known === outcome) ?? refuse(),
  };
}
