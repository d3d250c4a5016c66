import { isDocumentFile } from '../../compiler/project-files.ts';
import type { Commit } from './commit.ts';
import type { CommitTree } from './tree.ts';

const IN_PROJECT = /^((?:[^/]+\/)*?)(?:policies|providers)(?:\/|$)/;

export interface ShrunkProject {
  /** From the top of the repository; `.` for the top itself. */
  readonly folder: string;
  readonly isGone: boolean;
}

/** The projects of a commit that have lost documents since: a new project may be one of them. */
export async function findShrunkProjects(
  commit: Commit,
  tree: CommitTree,
): Promise<ShrunkProject[]> {
  const documents = new Map<string, string[]>();
  for (const [path, { type }] of tree.entries) {
    const prefix = IN_PROJECT.exec(path)?.[1];
    if (prefix === undefined || type === 'folder') continue;
    if (type === 'file' && !isDocumentFile(path)) continue;
    const folder = prefix.slice(0, -1) || '.';
    if (!documents.get(folder)?.push(path)) documents.set(folder, [path]);
  }
  if (documents.size === 0) return [];
  const isPresent = await commit.workTreeTest();
  return [...documents]
    .filter(([, paths]) => !paths.every(isPresent))
    .map(([folder, paths]) => ({ folder, isGone: !paths.some(isPresent) }));
}
