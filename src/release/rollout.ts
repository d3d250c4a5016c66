import { BylawError } from '../base/errors.ts';
import { loadSnapshot } from '../engine/load-snapshot.ts';
import { isSameRollout } from './canary.ts';
import { type Head, openEntry, readHead, tryEntry } from './head.ts';
import { originOf, previousStable, snapshotNamedBy } from './history.ts';
import { inFile, noRelease, pullSnapshot } from './pull.ts';
import { snapshotPath } from './registry.ts';
import type { Release } from './release.ts';
import {
  checkSigningRequest,
  keysOf,
  type Publication,
  type SigningRequest,
  signNext,
  unchanged,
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

async function headFor(request: RolloutRequest): Promise<Head> {
  checkSigningRequest(request);
  const { registry, channel, ifSequence } = request;
  const head = await readHead(registry, channel);
  if (head.sequence === 0) throw noRelease(registry, channel);
  if (ifSequence === undefined || ifSequence === head.sequence) return head;
  throw conflict(`"${channel}" is at sequence ${head.sequence}, not ${ifSequence}`);
}

/** Unlike a publisher, this never tries again: after a lost race it would act on something else. */
async function write(
  { registry }: RolloutRequest,
  release: Release,
  outcome: Publication['outcome'],
): Promise<Publication> {
  const { snapshotId, sequence } = release.statement;
  const bytes = await pullSnapshot(registry, snapshotId);
  const snapshot = await inFile(snapshotPath(snapshotId), () => loadSnapshot(bytes));
  const publication = await writeRelease(registry, release, snapshot, outcome);
  if (publication) return publication;
  throw conflict(`another publisher took sequence ${sequence} first`);
}

async function releaseToAll(
  snapshotId: string,
  action: Action,
  head: Head,
  request: RolloutRequest,
): Promise<Publication> {
  const origin = await originOf(snapshotId, head, request);
  return write(request, signNext(head, request, { snapshotId, action, ...origin }), 'published');
}

/** Moves on from the release that nodes see, or finishes the same command that was cut short. */
async function step(
  action: Action,
  request: RolloutRequest,
  choose: (current: ReleaseStatement, head: Head) => string | Promise<string>,
): Promise<Publication> {
  const head = await headFor(request);
  const newest = openEntry(head, keysOf(request), request.channel);
  if (head.isCurrent) {
    return releaseToAll(await choose(newest.statement, head), action, head, request);
  }
  if (newest.statement.action === action) return write(request, newest, 'repaired');
  throw conflict(
    `the channel file does not hold sequence ${head.sequence}, whose publish is under way or was cut short`,
    'publish again, or name a snapshot with rollback --to',
  );
}

/** Gives the canary to every node. */
export function promoteCanary(request: RolloutRequest): Promise<Publication> {
  return step('promote', request, ({ canary, channel }) => {
    if (canary) return canary.snapshotId;
    throw new BylawError('USAGE_ERROR', `"${channel}" has no canary to promote`, {
      help: 'start one with publish --canary PERCENT',
    });
  });
}

/** Drops the canary or, without one, returns to the stable snapshot before this one. */
export async function rollBack(request: RollbackRequest): Promise<Publication> {
  if (request.to === undefined) {
    return step('rollback', request, ({ canary, snapshotId }, head) =>
      canary ? snapshotId : previousStable(head, request),
    );
  }
  // This takes nothing from the head, so it is also the way out of a release that is not trusted.
  const head = await headFor(request);
  const snapshotId = await snapshotNamedBy(request.to, head, request);
  const own = tryEntry(head, [request.key], request.channel);
  if (!own || !isSameRollout(own.statement, { snapshotId })) {
    return releaseToAll(snapshotId, 'rollback', head, request);
  }
  if (!head.isCurrent) return write(request, own, 'repaired');
  return unchanged(own);
}
