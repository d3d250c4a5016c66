import type { Stats } from 'node:fs';
import { lstat, readdir, realpath, stat } from 'node:fs/promises';
import { join, posix } from 'node:path';
import { BylawError, describeSystemError, fileError, messageOf } from '../base/errors.ts';
import type { Problem } from '../model/diagnostic.ts';
import { findSparseGaps, isSubmodule } from './incomplete-checkout.ts';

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

function absentSubmodule(path: string): FileProblem {
  const help =
    'run "git submodule update --init --recursive"; in a workflow, give actions/checkout "submodules: recursive"';
  return { ...unreadableFile(path, 'it is a git submodule that is not checked out'), help };
}

/** One problem, however many documents are left out. `path` leads from the project to `location`. */
async function sparseProblems(location: string, path: string): Promise<FileProblem[]> {
  const help = 'add the whole project to the sparse checkout';
  try {
    const gaps = await findSparseGaps(location, path === '.' ? DOCUMENT_FOLDERS : ['.']);
    const gap = gaps.find(
      (one) => !/(^|\/)\./.test(one.path) && (!one.isFile || isDocumentFile(one.path)),
    );
    if (!gap) return [];
    return [
      { ...unreadableFile(posix.join(path, gap.path), 'the sparse checkout leaves it out'), help },
    ];
  } catch (error) {
    return [unreadableFile(path, `git cannot list the sparse checkout: ${messageOf(error)}`)];
  }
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
    const entries = await readdir(location);
    if (entries.length === 0 && (await isSubmodule(realLocation))) {
      found.problems.push(absentSubmodule(path));
    }
    // The project's own listing does not reach behind a link, or into a submodule.
    if (entries.includes('.git') || (await lstat(location)).isSymbolicLink()) {
      found.problems.push(...(await sparseProblems(location, path)));
    }
    const names = entries.filter((name) => !name.startsWith('.'));
    for (const name of names.sort()) await visit(`${path}/${name}`);
  }

  for (const folder of DOCUMENT_FOLDERS) {
    const exists = await lstat(join(project, folder)).catch(() => undefined);
    if (exists) await visit(folder);
  }
  found.problems.push(...(await sparseProblems(project, '.')));
  if (found.files.length === 0 && (await isAbsentSubmodule(project))) {
    found.problems.push(absentSubmodule('.'));
  }
  return found;
}

async function isAbsentSubmodule(folder: string): Promise<boolean> {
  const entries = await readdir(folder).catch(() => undefined);
  return entries?.length === 0 && isSubmodule(await realpath(folder));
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
