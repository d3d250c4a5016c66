import { createReadStream } from 'node:fs';
import { opendir } from 'node:fs/promises';
import { fileError } from '../base/errors.ts';

export function inputName(path: string): string {
  return path === '-' ? 'standard input' : path;
}

/** The bytes of a file, or of standard input for `-`. */
export async function* readInput(path: string): AsyncGenerator<Uint8Array> {
  try {
    yield* path === '-' ? process.stdin : createReadStream(path);
  } catch (error) {
    throw fileError('read', inputName(path), error);
  }
}

export async function assertFolder(path: string, what: string): Promise<void> {
  try {
    await (await opendir(path)).close();
  } catch (error) {
    throw fileError(`read ${what}`, path, error);
  }
}
