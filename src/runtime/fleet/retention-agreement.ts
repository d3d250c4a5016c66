import { hash } from 'node:crypto';
import type { Kysely } from 'kysely';
import { canonicalJson } from '../../base/canonical-json.ts';
import { quote } from '../../base/text.ts';
import type { Snapshot, SnapshotContent } from '../../model/snapshot/snapshot.ts';
import type { NodeStatus, SnapshotSource } from '../snapshots/snapshot-source.ts';
import type { Tables } from '../store/tables.ts';

const digests = new WeakMap<SnapshotContent, string>();

/**
 * A digest of a node's retention rules and compliance mode. Null if the node may have missed a
 * release.
 */
export function retentionDigestOf(
  { lastSyncError, desiredSnapshotId }: NodeStatus,
  snapshot: Snapshot | undefined,
): string | null {
  if (!snapshot || snapshot.id !== desiredSnapshotId || lastSyncError !== null) return null;
  const { content } = snapshot;
  const digest =
    digests.get(content) ??
    hash('sha256', canonicalJson([content.settings.compliance ?? null, content.retentions]));
  digests.set(content, digest);
  return digest;
}

/**
 * Why this node's rules may be missing a hold. Silent nodes count too, since one of them may have
 * applied it.
 */
export async function whyRetentionIsUncertain(
  db: Kysely<Tables>,
  source: Pick<SnapshotSource, 'status' | 'engine'>,
): Promise<string | undefined> {
  const status = source.status();
  const own = retentionDigestOf(status, source.engine?.snapshot);
  if (own === null) return 'this node is not in sync, so it may not know of a hold';
  const other = await db
    .selectFrom('fleet_nodes')
    .select(['id', 'retention'])
    .where('id', '!=', status.id)
    .where((eb) => eb('retention', 'is', null).or('retention', '!=', own))
    .orderBy('id')
    .limit(1)
    .executeTakeFirst();
  if (!other) return undefined;
  const how = other.retention ? 'differs in its Retention or compliance mode' : 'is not in sync';
  return `the node ${quote(other.id)} ${how}`;
}
