import { BylawError } from '../base/errors.ts';
import { LIMITS } from '../model/limits.ts';
import { snapshotIdsOf } from './canary.ts';
import { type ChannelHead, openHistoryEntry, tryOpenHistoryEntry } from './head.ts';
import { historyPath } from './registry.ts';
import { type SigningRequest, trustedKeysOf } from './signing.ts';
import type { Provenance, ReleaseStatement } from './statement.ts';

type HistoryEntry = Pick<ChannelHead, 'sequence' | 'bytes'>;

const ID_PREFIX = /^(?:sha256:)?([0-9a-f]{4,64})$/;
const SEE_RELEASES = 'list the snapshots with "bylaw releases", and name one with --to';

/** The head and the releases before it, newest first. One that is missing has no bytes. */
async function* walkHistory(
  head: ChannelHead,
  request: SigningRequest,
): AsyncGenerator<HistoryEntry> {
  const { registry, channel } = request;
  yield head;
  let expected = head.sequence - 1;
  for (const sequence of (await registry.sequences(channel)).toReversed()) {
    if (sequence > expected) continue;
    if (sequence < expected) yield { sequence: expected, bytes: undefined };
    const bytes = await registry.read(historyPath(channel, sequence), LIMITS.releaseBytes);
    yield { sequence, bytes };
    expected = sequence - 1;
  }
}

/**
 * The stable snapshot before the present one. A rollback undoes every release since the one that it
 * returned to, and a snapshot that was rolled back is never chosen again.
 */
export async function findPreviousStable(
  head: ChannelHead,
  request: SigningRequest,
): Promise<string> {
  const rejected = new Set<string>();
  let later: ReleaseStatement | undefined;
  let returnedTo: string | undefined;
  for await (const entry of walkHistory(head, request)) {
    const { statement } = openHistoryEntry(entry, trustedKeysOf(request), request.channel);
    const ids = snapshotIdsOf(statement);
    if (!later || later.action === 'rollback') {
      for (const id of ids) if (id !== later?.snapshotId) rejected.add(id);
    }
    later = statement;
    if (returnedTo !== undefined && !ids.includes(returnedTo)) continue;
    if (!rejected.has(statement.snapshotId)) return statement.snapshotId;
    returnedTo = statement.action === 'rollback' ? statement.snapshotId : undefined;
  }
  const message = `"${request.channel}" has no earlier snapshot to roll back to`;
  throw new BylawError('USAGE_ERROR', message, { help: SEE_RELEASES });
}

/** The one snapshot of a trusted release whose id starts with `text`. */
export async function resolveSnapshotId(
  text: string,
  head: ChannelHead,
  request: SigningRequest,
): Promise<string> {
  const hex = ID_PREFIX.exec(text.trim().toLowerCase())?.[1];
  if (hex === undefined) {
    const message = `${JSON.stringify(text)} is not a snapshot id, nor 4 or more of its first digits`;
    throw new BylawError('USAGE_ERROR', message, { help: SEE_RELEASES });
  }
  const matches = new Set<string>();
  let unverified = 0;
  for await (const entry of walkHistory(head, request)) {
    const release = tryOpenHistoryEntry(entry, trustedKeysOf(request), request.channel);
    if (!release) unverified++;
    for (const id of release ? snapshotIdsOf(release.statement) : []) {
      if (id === `sha256:${hex}`) return id;
      if (id.startsWith(`sha256:${hex}`)) matches.add(id);
    }
  }
  const [only, ...others] = matches;
  if (only && others.length === 0) return only;
  if (only) {
    const message = `${hex} starts several snapshot ids: ${[...matches].join(', ')}`;
    throw new BylawError('USAGE_ERROR', message, { help: 'give more digits' });
  }
  const message = `no trusted release of "${request.channel}" names the snapshot ${hex}`;
  const trustMore = `${unverified} of its releases did not verify; if another key of yours signed them, add its .pub file with --trust`;
  throw new BylawError('USAGE_ERROR', message, { help: unverified ? trustMore : SEE_RELEASES });
}

/** The commit that a snapshot was built from, as far as trusted releases tell. */
export async function findSourceCommit(
  snapshotId: string,
  head: ChannelHead,
  request: SigningRequest,
): Promise<Pick<Provenance, 'commit' | 'dirty'>> {
  for await (const entry of walkHistory(head, request)) {
    const statement = tryOpenHistoryEntry(
      entry,
      trustedKeysOf(request),
      request.channel,
    )?.statement;
    // The commit of a release with a canary is that of the canary.
    if (statement && (statement.canary ?? statement).snapshotId === snapshotId) {
      return { commit: statement.commit, dirty: statement.dirty };
    }
  }
  return { commit: null, dirty: false };
}
