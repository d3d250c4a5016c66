import { constants } from 'node:fs';
import { type FileHandle, open, readdir } from 'node:fs/promises';
import { fileError, systemCodeOf } from './errors.ts';
import { formatBytes } from './text.ts';

const CHUNK_BYTES = 16 * 1024;

async function readToEnd(handle: FileHandle, limit: number, pipes: boolean): Promise<Buffer> {
  const stats = await handle.stat();
  if (stats.isDirectory()) throw new Error('it is a folder');
  if (!stats.isFile() && !pipes) throw new Error('it is not a regular file');
  const chunks: Buffer[] = [];
  let total = 0;
  while (Math.max(total, stats.size) <= limit) {
    const chunk = Buffer.allocUnsafe(Math.max(stats.size - total, CHUNK_BYTES));
    const { bytesRead } = await handle.read(chunk, 0, chunk.length, null);
    if (bytesRead === 0) return Buffer.concat(chunks);
    chunks.push(chunk.subarray(0, bytesRead));
    total += bytesRead;
  }
  throw new Error(`it is larger than the limit of ${formatBytes(limit)}`);
}

/** Undefined when the file does not exist. Waits for a pipe only when `pipes` says so. */
export async function readIfPresent(
  path: string,
  limit: number,
  { pipes = false } = {},
): Promise<Buffer | undefined> {
  try {
    const handle = await open(path, constants.O_RDONLY | (pipes ? 0 : constants.O_NONBLOCK));
    return await readToEnd(handle, limit, pipes).finally(() => handle.close());
  } catch (error) {
    if (systemCodeOf(error) === 'ENOENT') return undefined;
    throw fileError('read', path, error);
  }
}

/** The names in a folder; none when it does not exist. */
export async function listIfPresent(folder: string): Promise<string[]> {
  try {
    return await readdir(folder);
  } catch (error) {
    if (systemCodeOf(error) === 'ENOENT') return [];
    throw fileError('read', folder, error);
  }
}
