import type { Stats } from 'node:fs';
import { lstat, readdir, realpath, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { BylawError, describeSystemError, fileError } from '../base/errors.ts';
import type { Problem } from '../model/diagnostic.ts';

export const DOCUMENT_FOLDERS = ['policies', 'providers'] as const;

export interface ProjectFile {
  /** Relative to the project, with forward slashes. */
  readonly path: string;
  readonly stats: Stats;
}

export interface FileProblem extends Problem {
  readonly path: string;
}

export interface ProjectFiles {
  readonly files: ProjectFile[];
  readonly problems: FileProblem[];
}

export function isDocumentFile(path: string): boolean {
  return /\.(ya?ml|json)$/i.test(path);
}

export function unreadableFile(path: string, cause: string): FileProblem {
  const help = 'repair or remove it: policies that cannot be read are never passed over';
  return { path, code: 'unreadable-file', message: `cannot read ${path}: ${cause}`, help };
}

/** The files that hold a project's documents, sorted by path. */
export async function listProjectFiles(project: string): Promise<ProjectFiles> {
  await assertFolder(project);
  const found: ProjectFiles = { files: [], problems: [] };
  const visitedFolders = new Set<string>();

  async function visit(path: string): Promise<void> {
    const location = join(project, path);
    try {
      const stats = await stat(location);
      if (stats.isDirectory()) await visitFolder(path, location);
      else if (!isDocumentFile(path)) return;
      else if (stats.isFile()) found.files.push({ path, stats });
      else found.problems.push(unreadableFile(path, 'it is not a regular file'));
    } catch (error) {
      found.problems.push(unreadableFile(path, describeSystemError(error)));
    }
  }

  async function visitFolder(path: string, location: string): Promise<void> {
    // Links may lead to a folder twice, or back to a parent.
    const realLocation = await realpath(location);
    if (visitedFolders.has(realLocation)) return;
    visitedFolders.add(realLocation);
    const names = (await readdir(location)).filter((name) => !name.startsWith('.'));
    for (const name of names.sort()) await visit(`${path}/${name}`);
  }

  for (const folder of DOCUMENT_FOLDERS) {
    const exists = await lstat(join(project, folder)).catch(() => undefined);
    if (exists) await visit(folder);
  }
  return found;
}

async function assertFolder(project: string): Promise<void> {
  const stats = await stat(project).catch((error: unknown) => {
    throw fileError('read', project, error);
  });
  if (stats.isDirectory()) return;
  throw new BylawError('FILE_ERROR', `${project} is not a folder`, {
    help: 'name the project: the folder that holds policies/',
  });
}
