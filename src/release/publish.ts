import { BylawError } from '../base/errors.ts';
import { formatBytes } from '../base/text.ts';
import { loadSnapshot } from '../engine/load-snapshot.ts';
import { LIMITS } from '../model/limits.ts';
import type { Snapshot } from '../model/snapshot/snapshot.ts';
import { isSameRollout, type Rollout, snapshotIdsOf } from './canary.ts';
import { type ChannelHead, openHistoryEntry, readHead, tryOpenHistoryEntry } from './head.ts';
import { pullSnapshot } from './pull.ts';
import { historyPath } from './registry.ts';
import {
  checkSigningRequest,
  type Publication,
  type SigningRequest,
  signNext,
  trustedKeysOf,
  unchangedPublication,
  writeRelease,
} from './signing.ts';
import { isSnapshotId, unverifiedFields } from './statement.ts';

export type { Publication };

/** Checks a publish against the stable snapshot. Throws to refuse it, or returns warnings. */
export type PublishGuard = (stable: Snapshot) => string[];

export interface PublishRequest extends SigningRequest {
  readonly snapshot: Snapshot;
  /** Gives the snapshot to this share of the nodes. The others keep the stable one. */
  readonly canaryPercent?: number;
  readonly guard?: PublishGuard;
}

/** An attempt fails only when another publisher succeeds. */
const MAX_ATTEMPTS = 100;

async function rolloutFor(head: ChannelHead, request: PublishRequest): Promise<Rollout> {
  const { registry, channel, snapshot, canaryPercent: percent } = request;
  if (percent === undefined) return { snapshotId: snapshot.id };
  if (head.sequence === 0) {
    const message = `a canary needs a stable release for the other nodes, and "${channel}" has none`;
    throw new BylawError('USAGE_ERROR', message, { help: 'publish once with no canary' });
  }
  const { snapshotId } = openHistoryEntry(head, trustedKeysOf(request), channel).statement;
  if (snapshotId === snapshot.id) return { snapshotId };
  await pullSnapshot(registry, snapshotId);
  return { snapshotId, canary: { snapshotId: snapshot.id, percent } };
}

/** Reads the head unverified: nothing from it gets signed, and a new key must be checked too. */
async function runGuard(head: ChannelHead, request: PublishRequest): Promise<string[]> {
  const { registry, snapshot, guard } = request;
  const { snapshotId } = unverifiedFields(head.bytes);
  if (!guard || head.sequence === 0 || snapshotId === snapshot.id) return [];
  const stable =
    isSnapshotId(snapshotId) &&
    (await pullSnapshot(registry, snapshotId)
      .then(loadSnapshot)
      .catch((error: unknown) => {
        if (!(error instanceof BylawError) || error.code === 'REGISTRY_ERROR') throw error;
      }));
  // Publishing is how a damaged registry is repaired, so the damage must not block it.
  if (stable) return guard(stable);
  return [
    `version locks were not checked: the snapshot of sequence ${head.sequence} is unreadable`,
  ];
}

/** Warnings about effects that the publisher may not expect, such as ending a canary. */
async function findSideEffects(head: ChannelHead, request: PublishRequest): Promise<string[]> {
  const { registry, channel, snapshot, provenance } = request;
  const current = tryOpenHistoryEntry(head, trustedKeysOf(request), channel)?.statement;
  const warnings: string[] = [];
  if (current?.canary && current.canary.snapshotId !== snapshot.id) {
    warnings.push(`this ends the canary of ${current.canary.snapshotId}`);
  }
  if (current?.action === 'rollback' && current.snapshotId !== snapshot.id) {
    const sequence = head.sequence - 1;
    const bytes = await registry.read(historyPath(channel, sequence), LIMITS.releaseBytes);
    const undone = tryOpenHistoryEntry(
      { sequence, bytes },
      trustedKeysOf(request),
      channel,
    )?.statement;
    if (undone && snapshotIdsOf(undone).includes(snapshot.id)) {
      warnings.push(`this brings back the snapshot that sequence ${head.sequence} rolled back`);
    }
  }
  if (head.sequence > 0 && !current) {
    warnings.push(
      `this key did not sign sequence ${head.sequence}: make sure that the nodes trust ${request.key.id}`,
    );
  }
  if (provenance.dirty) {
    warnings.push('the documents have uncommitted changes, and the release says so');
  }
  return warnings;
}

async function tryPublish(request: PublishRequest): Promise<Publication | undefined> {
  const { registry, channel, snapshot, key } = request;
  const head = await readHead(registry, channel);
  const rollout = await rolloutFor(head, request);
  // Under a new key the same snapshot needs a new release, or the old key could never be retired.
  const own = tryOpenHistoryEntry(head, [key], channel);
  if (!own || !isSameRollout(own.statement, rollout)) {
    const warnings = [
      ...(await runGuard(head, request)),
      ...(await findSideEffects(head, request)),
    ];
    const release = signNext(head, request, rollout);
    const publication = await writeRelease(registry, release, snapshot, 'published');
    return publication && { ...publication, warnings: [...warnings, ...publication.warnings] };
  }
  if (head.isCurrent && (await pullSnapshot(registry, snapshot.id).catch(() => false))) {
    return unchangedPublication(own);
  }
  return writeRelease(registry, own, snapshot, 'repaired');
}

/** Makes the snapshot the channel's current release. After a lost race, it tries again. */
export async function publishSnapshot(request: PublishRequest): Promise<Publication> {
  checkSigningRequest(request);
  if (request.snapshot.bytes.length > LIMITS.snapshotBytes) {
    const limit = formatBytes(LIMITS.snapshotBytes);
    throw new BylawError('SNAPSHOT_INVALID', `the snapshot is larger than the limit of ${limit}`);
  }
  await request.registry.create();
  for (let attempts = 0; attempts < MAX_ATTEMPTS; attempts++) {
    const publication = await tryPublish(request);
    if (publication) return publication;
  }
  const message = `nothing was published: other publishers came first ${MAX_ATTEMPTS} times`;
  throw new BylawError('REGISTRY_ERROR', message, { help: 'publish again' });
}
