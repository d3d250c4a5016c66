import { BylawError } from '../base/errors.ts';
import type { Engine } from '../engine/engine.ts';
import { loadSnapshot } from '../engine/load-snapshot.ts';
import { LIMITS } from '../model/limits.ts';
import { type Snapshot, snapshotIdOf } from '../model/snapshot/snapshot.ts';
import { invalidRelease } from './envelope.ts';
import type { TrustedKey } from './keys.ts';
import { channelPath, type RegistryReader, snapshotPath } from './registry.ts';
import { openRelease, type Release } from './release.ts';

/** Puts the name of the file at fault before the message of a BylawError. */
export async function withFileName<Result>(
  path: string,
  check: () => Result | Promise<Result>,
): Promise<Result> {
  try {
    return await check();
  } catch (error) {
    if (!(error instanceof BylawError)) throw error;
    throw new BylawError(error.code, `${path}: ${error.message}`, {
      help: error.help,
      cause: error,
    });
  }
}

/** The verified release at `path`, by default the current one. Undefined when there is none. */
export async function pullRelease(
  registry: RegistryReader,
  trusted: readonly TrustedKey[],
  channel: string,
  path = channelPath(channel),
): Promise<Release | undefined> {
  const bytes = await registry.read(path, LIMITS.releaseBytes);
  return bytes && withFileName(path, () => openRelease(bytes, trusted, channel));
}

export function noReleaseError(registry: RegistryReader, channel: string): BylawError {
  const message = `no release on channel "${channel}": ${registry.location} has no ${channelPath(channel)}`;
  const help = 'check --registry and --channel, or publish to it';
  return new BylawError('REGISTRY_ERROR', message, { help });
}

/** The bytes of a snapshot, checked against its id. */
export async function pullSnapshot(registry: RegistryReader, snapshotId: string): Promise<Buffer> {
  const path = snapshotPath(snapshotId);
  const bytes = await registry.read(path, LIMITS.snapshotBytes);
  if (bytes && snapshotIdOf(bytes) === snapshotId) return bytes;
  const problem = bytes
    ? 'the digest does not match: the snapshot is damaged or only partly written'
    : 'the snapshot is missing';
  throw invalidRelease(`${path}: ${problem}`, 'publishing the same documents again restores it');
}

export async function pullEngine<Linked extends Engine>(
  registry: RegistryReader,
  snapshotId: string,
  link: (snapshot: Snapshot) => Promise<Linked>,
): Promise<Linked> {
  const bytes = await pullSnapshot(registry, snapshotId);
  return withFileName(snapshotPath(snapshotId), async () => link(await loadSnapshot(bytes)));
}
