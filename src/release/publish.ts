import { BylawError } from '../base/errors.ts';
import { formatBytes } from '../base/text.ts';
import { loadSnapshot } from '../engine/load-snapshot.ts';
import { LIMITS } from '../model/limits.ts';
import type { Snapshot } from '../model/snapshot/snapshot.ts';
import { isSameRollout, type Rollout } from './canary.ts';
import { type Checkout, findOlderCommit, hasSkippedChanges } from './hazards/commit-order.ts';
import {
  findEndedCanary,
  type Hazard,
  refuseHazards,
  uncheckedHazard,
  unreadableReleaseHazard,
  warningOf,
} from './hazards/hazards.ts';
import { readRecentHistory } from './hazards/recent-history.ts';
import { findUndoneRollbacks } from './hazards/rolled-back.ts';
import { type ChannelHead, openHistoryEntry, readHead, tryOpenHistoryEntry } from './head.ts';
import { pullSnapshot } from './pull.ts';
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
  /** Throws PUBLISH_REFUSED rather than undo a newer commit, a rollback or a canary. */
  readonly strict?: boolean;
  /** Without it, the order of two commits is unknown. */
  readonly checkout?: Checkout;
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

async function findHazards(
  head: ChannelHead,
  rollout: Rollout,
  request: PublishRequest,
): Promise<Hazard[]> {
  if (head.sequence === 0) return [];
  const { registry, snapshot, provenance, checkout } = request;
  const history = await readRecentHistory(head, request);
  const [current] = history;
  if (!current) return [unreadableReleaseHazard(head.sequence)];
  // Only a publish shows how far git has got.
  const lacksPublish = history.length < head.sequence && history.every(({ action }) => action);
  return [
    ...(lacksPublish ? [unreadableReleaseHazard(head.sequence - history.length)] : []),
    ...(await findOlderCommit(history, provenance.commit, checkout)),
    ...(await findUndoneRollbacks(history, snapshot, registry)),
    ...findEndedCanary(current, rollout),
  ];
}

/** A strict publisher may release the same snapshot again, so that an earlier job is refused. */
async function mustRecordCommit(head: ChannelHead, request: PublishRequest): Promise<boolean> {
  const { strict, provenance, checkout } = request;
  if (!strict) return false;
  return hasSkippedChanges(await readRecentHistory(head, request), provenance.commit, checkout);
}

/** Warnings that `strict` does not turn into errors. */
function findNotices(head: ChannelHead, request: PublishRequest): string[] {
  const { channel, provenance } = request;
  const current = tryOpenHistoryEntry(head, trustedKeysOf(request), channel);
  const warnings: string[] = [];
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
  if (!own || !isSameRollout(own.statement, rollout) || (await mustRecordCommit(head, request))) {
    const forbidden = await runGuard(head, request);
    const hazards = await findHazards(head, rollout, request).catch((error: unknown) => {
      // A check that only warns must not stop a publish.
      if (request.strict || !(error instanceof BylawError)) throw error;
      return [uncheckedHazard(error.message)];
    });
    if (request.strict) refuseHazards(hazards);
    const warnings = [...forbidden, ...hazards.map(warningOf), ...findNotices(head, request)];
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
