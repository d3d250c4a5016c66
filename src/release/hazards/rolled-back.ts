import { BylawError } from '../../base/errors.ts';
import { shortDigest } from '../../base/short-digest.ts';
import { formatCount } from '../../base/text.ts';
import { loadSnapshot } from '../../engine/load-snapshot.ts';
import { asWritten } from '../../model/snapshot/document-view.ts';
import type { Snapshot } from '../../model/snapshot/snapshot.ts';
import { documentListsOf } from '../../model/snapshot/snapshot-documents.ts';
import { snapshotIdsOf } from '../canary.ts';
import { pullSnapshot } from '../pull.ts';
import type { RegistryReader } from '../registry.ts';
import type { ReleaseStatement } from '../statement.ts';
import { type Hazard, ROLL_BACK_REMEDY } from './hazards.ts';

/** A digest of each document, by `Kind/name`. */
type Versions = ReadonlyMap<string, string>;
type ReadVersions = (snapshotId: string) => Promise<Versions | undefined>;

const MAX_LISTED_DOCUMENTS = 20;

/** A new description fixes nothing, so it does not make a new version. */
function versionsOf({ content }: Snapshot): Versions {
  const versions = new Map<string, string>();
  for (const { kind, documents } of documentListsOf(content)) {
    for (const document of documents) {
      const digest = shortDigest(asWritten({ ...document, description: '' }));
      versions.set(`${kind}/${document.name}`, digest);
    }
  }
  return versions;
}

/** Reads each snapshot once. One that is missing or damaged gives undefined. */
function versionReader(registry: RegistryReader, next: Snapshot): ReadVersions {
  const known = new Map<string, Versions | undefined>();
  const read: ReadVersions = async (id) => {
    try {
      const bytes = id === next.id ? next.bytes : await pullSnapshot(registry, id);
      return versionsOf(await loadSnapshot(bytes));
    } catch (error) {
      if (!(error instanceof BylawError) || error.code === 'REGISTRY_ERROR') throw error;
      return undefined;
    }
  };
  return async (id) => {
    if (!known.has(id)) known.set(id, await read(id));
    return known.get(id);
  };
}

/** A rollback undoes every release since the last one that had its snapshot. */
function findUndoneIds(restoredId: string, earlier: readonly ReleaseStatement[]): string[] {
  const undone = new Set<string>();
  for (const statement of earlier) {
    for (const id of snapshotIdsOf(statement)) undone.add(id);
    if (undone.delete(restoredId)) break;
  }
  return [...undone];
}

/** The documents that `next` has, or lacks, just as an undone snapshot did and no later one has. */
async function findReturning(
  next: Versions,
  undone: readonly Versions[],
  laterIds: readonly string[],
  read: ReadVersions,
  restored: Versions,
): Promise<string[]> {
  let names = [...new Set([...next.keys(), ...restored.keys()])].filter(
    (name) =>
      next.get(name) !== restored.get(name) &&
      undone.some((versions) => versions.get(name) === next.get(name)),
  );
  for (const id of laterIds) {
    const later = names.length > 0 && (await read(id));
    if (later) names = names.filter((name) => later.get(name) !== next.get(name));
  }
  return names.sort().map((name) => (next.has(name) ? name : `the removal of ${name}`));
}

function returnHazard(sequence: number, names: readonly string[]): Hazard {
  const more = names.length - MAX_LISTED_DOCUMENTS;
  const listed = names.slice(0, MAX_LISTED_DOCUMENTS).join(', ');
  const rest = more > 0 ? ` and ${formatCount(more)} more` : '';
  return {
    problem: `this brings back what sequence ${sequence} rolled back: ${listed}${rest}`,
    help: 'revert the change in git, or fix each of those documents',
    remedy: ROLL_BACK_REMEDY,
  };
}

function unknownHazard(sequence: number): Hazard {
  return {
    problem: `cannot tell what sequence ${sequence} rolled back: a release or snapshot is unreadable`,
    help: 'restore the files that "bylaw verify" names',
    remedy: 'check that the change was reverted in git',
  };
}

/** One hazard for each rollback in `history`, newest first, that `snapshot` would undo. */
export async function findUndoneRollbacks(
  history: readonly ReleaseStatement[],
  snapshot: Snapshot,
  registry: RegistryReader,
): Promise<Hazard[]> {
  const read = versionReader(registry, snapshot);
  const hazards: Hazard[] = [];
  for (const [at, { action, sequence, snapshotId }] of history.entries()) {
    if (action !== 'rollback') continue;
    const later = history.slice(0, at + 1);
    const laterIds = later.flatMap(snapshotIdsOf);
    if (laterIds.includes(snapshot.id)) continue;
    const earlier = history.slice(at + 1);
    const undoneIds = findUndoneIds(snapshotId, earlier);
    const undone: Versions[] = [];
    for (const id of undoneIds) {
      const versions = await read(id);
      if (versions) undone.push(versions);
    }
    const [next, restored] = [await read(snapshot.id), await read(snapshotId)];
    const names =
      next && restored ? await findReturning(next, undone, laterIds, read, restored) : [];
    if (names.length === 0 && undoneIds.includes(snapshot.id)) names.push(snapshot.id);
    const isKnown = restored && earlier.length > 0 && undone.length === undoneIds.length;
    if (names.length > 0) hazards.push(returnHazard(sequence, names));
    // Once someone has published over the damage, it must not hold up every later merge.
    else if (!isKnown && later.every((one) => one.action)) hazards.push(unknownHazard(sequence));
  }
  return hazards;
}
