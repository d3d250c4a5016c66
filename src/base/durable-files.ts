import { randomBytes } from 'node:crypto';
import { link, mkdir, open, rename, rm } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { fileError, systemCodeOf } from './errors.ts';

/** What Windows and some network file systems answer when asked to flush a folder. */
const CANNOT_FLUSH = new Set(['EPERM', 'EISDIR', 'EINVAL', 'ENOTSUP']);

/** Makes the names in a folder survive a power cut. */
export async function flushFolder(folder: string): Promise<void> {
  try {
    const handle = await open(folder, 'r');
    await handle.sync().finally(() => handle.close());
  } catch (error) {
    if (!CANNOT_FLUSH.has(systemCodeOf(error) ?? '')) throw fileError('write', folder, error);
  }
}

export async function makeFolder(path: string): Promise<void> {
  const folder = resolve(path);
  const firstMade = await mkdir(folder, { recursive: true }).catch((error: unknown) => {
    throw fileError('create the folder', path, error);
  });
  if (firstMade === undefined) return;
  for (let made = folder; made.length >= firstMade.length; made = dirname(made)) {
    await flushFolder(dirname(made));
  }
}

/** Writes and flushes a file that must not exist yet. Throws the system's own error. */
export async function writeNewFile(path: string, bytes: Uint8Array, mode = 0o666): Promise<void> {
  const handle = await open(path, 'wx', mode);
  try {
    await handle.writeFile(bytes);
    await handle.sync();
  } catch (error) {
    await rm(path, { force: true });
    throw error;
  } finally {
    await handle.close();
  }
}

/** A hidden, unused name beside `path`. */
export function temporaryPath(path: string, ending = 'tmp'): string {
  return join(dirname(path), `.${basename(path)}.${randomBytes(8).toString('hex')}.${ending}`);
}

async function writeThen<Result>(
  path: string,
  bytes: Uint8Array,
  putInPlace: (temporary: string) => Promise<Result>,
): Promise<Result> {
  await makeFolder(dirname(path));
  const temporary = temporaryPath(path);
  let result: Result;
  try {
    await writeNewFile(temporary, bytes);
    result = await putInPlace(temporary).finally(() => rm(temporary, { force: true }));
  } catch (error) {
    throw fileError('write', path, error);
  }
  await flushFolder(dirname(path));
  return result;
}

/** Readers see the old content or the new, never a part of either. */
export function replaceFile(path: string, bytes: Uint8Array): Promise<void> {
  return writeThen(path, bytes, (temporary) => rename(temporary, path));
}

/** The file appears whole or not at all. Of several writers, only the first gets `true`. */
export function createFileOnce(path: string, bytes: Uint8Array): Promise<boolean> {
  return writeThen(path, bytes, async (temporary) => {
    try {
      await link(temporary, path);
      return true;
    } catch (error) {
      if (systemCodeOf(error) === 'EEXIST') return false;
      throw error;
    }
  });
}
