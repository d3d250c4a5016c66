import type { Stats } from 'node:fs';
import { messageOf } from '../../base/errors.ts';
import { listProjectFiles } from '../../compiler/project-files.ts';

/** The coarsest time stamps in use are FAT's. */
const COARSEST_TICK_MS = 2000;

/** The change time catches an edit that keeps the size and restores the modification time. */
export function stampOf({ dev, ino, size, mtimeMs, ctimeMs }: Stats, now: number): string {
  // Where time stamps are whole seconds, two edits may share one, so a fresh file is checked again
  // later.
  const mayHideEdit = ctimeMs % 1000 === 0 && Math.abs(now - ctimeMs) < COARSEST_TICK_MS;
  return [dev, ino, size, mtimeMs, ctimeMs, mayHideEdit].join();
}

/**
 * Differs whenever the project's files may have. It follows links afresh each time, whereas a
 * file watcher stays with a folder that has been swapped out.
 */
export async function projectFingerprint(dir: string): Promise<string> {
  try {
    const { files, problems } = await listProjectFiles(dir);
    const now = Date.now();
    return JSON.stringify([files.map(({ path, stats }) => [path, stampOf(stats, now)]), problems]);
  } catch (error) {
    return messageOf(error);
  }
}
