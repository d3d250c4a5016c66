import { BylawError } from '../base/errors.ts';
import { loadSnapshot } from '../engine/load-snapshot.ts';
import { isSameRollout } from './canary.ts';
import { type ChannelHead, openHistoryEntry, readHead, tryOpenHistoryEntry } from './head.ts';
import { findPreviousStable, findSourceCommit, resolveSnapshotId } from './history.ts';
import { noReleaseError, pullSnapshot, withFileName } from './pull.ts';
import { snapshotPath } from './registry.ts';
import type { Release } from './release.ts';
import {
  checkSigningRequest,
  type Publication,
  type SigningRequest,
  signNext,
  trustedKeysOf,
  unchangedPublication,
  writeRelease,
} from './signing.ts';
import type { ReleaseStatement } from './statement.ts';

export interface RolloutRequest extends SigningRequest {
  /** The sequence that the operator looked at. Any other newest release stops the command. */
  readonly ifSequence?: number;
}

export interface RollbackRequest extends RolloutRequest {
  /** A snapshot id, or a unique start of one. */
  readonly to?: string;
}

type Action = NonNullable<ReleaseStatement['action']>;

function conflict(problem: string, help = 'look at "bylaw releases" and decide again'): BylawError {
  return new BylawError('REGISTRY_ERROR', `nothing was changed: ${problem}`, { help });
}

async function readExpectedHead(request: RolloutRequest): Promise<ChannelHead> {
  checkSigningRequest(request);
  const { registry, channel, ifSequence } = request;
  const head = await readHead(registry, channel);
  if (head.sequence === 0) throw noReleaseError(registry, channel);
  if (ifSequence === undefined || ifSequence === head.sequence) return head;
  throw conflict(`"${channel}" is at sequence ${head.sequence}, not ${ifSequence}`);
}

/** Unlike a publisher, this never tries again: after a lost race it would act on something else. */
async function writeOrConflict(
  { registry }: RolloutRequest,
  release: Release,
  outcome: Publication['outcome'],
): Promise<Publication> {
  const { snapshotId, sequence } = release.statement;
  const bytes = await pullSnapshot(registry, snapshotId);
  const snapshot = await withFileName(snapshotPath(snapshotId), () => loadSnapshot(bytes));
  const publication = await writeRelease(registry, release, snapshot, outcome);
  if (publication) return publication;
  throw conflict(`another publisher took sequence ${sequence} first`);
}

async function releaseToAll(
  snapshotId: string,
  action: Action,
  head: ChannelHead,
  request: RolloutRequest,
): Promise<Publication> {
  const origin = await findSourceCommit(snapshotId, head, request);
  return writeOrConflict(
    request,
    signNext(head, request, { snapshotId, action, ...origin }),
    'published',
  );
}

/** Releases the snapshot that `choose` picks, or finishes the same command if interrupted. */
async function changeRollout(
  action: Action,
  request: RolloutRequest,
  choose: (current: ReleaseStatement, head: ChannelHead) => string | Promise<string>,
): Promise<Publication> {
  const head = await readExpectedHead(request);
  const newest = openHistoryEntry(head, trustedKeysOf(request), request.channel);
  if (head.isCurrent) {
    return releaseToAll(await choose(newest.statement, head), action, head, request);
  }
  if (newest.statement.action === action) return writeOrConflict(request, newest, 'repaired');
  throw conflict(
    `the channel file does not hold sequence ${head.sequence}, whose publish is in progress or was interrupted`,
    'publish again, or name a snapshot with rollback --to',
  );
}

/** Gives the canary to every node. */
export function promoteCanary(request: RolloutRequest): Promise<Publication> {
  return changeRollout('promote', request, ({ canary, channel }) => {
    if (canary) return canary.snapshotId;
    throw new BylawError('USAGE_ERROR', `"${channel}" has no canary to promote`, {
      help: 'start one with publish --canary PERCENT',
    });
  });
}

/** Drops the canary or, without one, returns to the stable snapshot before this one. */
export async function rollBack(request: RollbackRequest): Promise<Publication> {
  if (request.to === undefined) {
    return changeRollout('rollback', request, ({ canary, snapshotId }, head) =>
      canary ? snapshotId : findPreviousStable(head, request),
    );
  }
  // `--to` copies nothing from the head, so it also works when the head is not trusted.
  const head = await readExpectedHead(request);
  const snapshotId = await resolveSnapshotId(request.to, head, request);
  const own = tryOpenHistoryEntry(head, [request.key], request.channel);
  if (!own || !isSameRollout(own.statement, { snapshotId })) {
    return releaseToAll(snapshotId, 'rollback', head, request);
  }
  if (!head.isCurrent) return writeOrConflict(request, own, 'repaired');
  return unchangedPublication(own);
}
