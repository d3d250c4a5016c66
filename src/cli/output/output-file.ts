import { mkdir, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { fileError } from '../../base/errors.ts';

/** Writes a file that the user asked for, making its folder first. */
export async function writeOutput(
  path: string,
  content: Uint8Array | string,
  flag: 'w' | 'wx' | 'a' = 'w',
): Promise<void> {
  try {
    await mkdir(dirname(path), { recursive: true });
    await writeFile(path, content, { flag });
  } catch (error) {
    throw fileError('write', path, error);
  }
}
