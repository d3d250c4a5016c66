import { rmSync } from 'node:fs';
import { lstat, mkdtemp, readdir, rm, utimes } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { HOUR_MS } from '../../base/duration.ts';

const PREFIX = 'bylaw-git-registry-';
const ABANDONED_MS = 24 * HOUR_MS;
const REMOVAL = { recursive: true, force: true, maxRetries: 3 };

const inUse = new Set<string>();

function removeAll(): void {
  for (const folder of inUse) rmSync(folder, REMOVAL);
}

/** A process that was killed leaves its cache behind. */
async function removeAbandoned(): Promise<void> {
  for (const name of await readdir(tmpdir())) {
    if (!name.startsWith(PREFIX)) continue;
    const folder = join(tmpdir(), name);
    const { mtimeMs, uid } = await lstat(folder);
    const isOurs = uid === (process.getuid?.() ?? uid);
    if (isOurs && Date.now() - mtimeMs > ABANDONED_MS) await rm(folder, REMOVAL);
  }
}

/** A folder that only this user can read, removed when the process ends. */
export async function makeCacheFolder(): Promise<string> {
  await removeAbandoned().catch(() => {});
  const folder = await mkdtemp(join(tmpdir(), PREFIX));
  if (inUse.size === 0) process.once('exit', removeAll);
  inUse.add(folder);
  return folder;
}

export async function removeCacheFolder(folder: string): Promise<void> {
  inUse.delete(folder);
  if (inUse.size === 0) process.off('exit', removeAll);
  await rm(folder, REMOVAL);
}

export function markInUse(folder: string): Promise<void> {
  return utimes(folder, new Date(), new Date());
}

/** Counts a pack that is still arriving too. */
export async function packedBytes(folder: string): Promise<number> {
  const packs = join(folder, 'objects', 'pack');
  let total = 0;
  for (const name of await readdir(packs).catch(() => [])) {
    total += (await lstat(join(packs, name)).catch(() => undefined))?.size ?? 0;
  }
  return total;
}
