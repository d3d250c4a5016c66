import { mkdir, writeFile } from 'node:fs/promises';
import { dirname, join, sep } from 'node:path';
import { BylawError, describeSystemError } from '../../base/errors.ts';
import { formatBytes } from '../../base/text.ts';
import {
  DOCUMENT_FOLDERS,
  type FileProblem,
  isDocumentFile,
  unreadableFile,
} from '../../compiler/project-files.ts';
import { LIMITS } from '../../model/limits.ts';
import type { Commit } from './commit.ts';
import { CommitTree, type TreeEntry, UnreadablePath } from './tree.ts';

interface FoundDocuments {
  readonly files: { readonly path: string; readonly id: string }[];
  readonly problems: FileProblem[];
}

/** Writes the project's documents at a commit as plain files. Returns those that it could not. */
export async function copyDocuments(commit: Commit, target: string): Promise<FileProblem[]> {
  const tree = new CommitTree(commit, await commit.listing());
  const { files, problems } = await findDocuments(tree, commit.projectPaths);
  const sizes = await commit.sizesOf(files.map(({ id }) => id));
  let total = 0;
  const wanted = files.filter(({ path }, at) => {
    const size = sizes[at] ?? 0;
    const fits = size <= LIMITS.fileBytes;
    if (fits) total += size;
    else problems.push(unreadableFile(path, `it is over ${formatBytes(LIMITS.fileBytes)}`));
    return fits;
  });
  if (total > LIMITS.projectBytes) {
    const limit = formatBytes(LIMITS.projectBytes);
    throw new BylawError('GIT_ERROR', `the base's documents are larger than the limit of ${limit}`);
  }

  const contents = await commit.read(wanted.map(({ id }) => id));
  for (const [at, { path }] of wanted.entries()) {
    try {
      await writeBelow(target, path, contents[at] as Buffer);
    } catch (error) {
      problems.push(unreadableFile(path, describeSystemError(error)));
    }
  }
  return problems;
}

async function writeBelow(target: string, path: string, content: Buffer): Promise<void> {
  const location = join(target, path);
  // On Windows, one name in git may be several steps of a path.
  if (!location.startsWith(target + sep)) throw new Error('its name leaves the project');
  await mkdir(dirname(location), { recursive: true });
  await writeFile(location, content, { flag: 'wx' });
}

/** Finds the files that the compiler would find in a checkout. */
async function findDocuments(
  tree: CommitTree,
  projectPaths: readonly string[],
): Promise<FoundDocuments> {
  const found: FoundDocuments = { files: [], problems: [] };
  const visited = new Set<TreeEntry>();

  async function follow(
    from: TreeEntry,
    steps: string,
    path: string,
  ): Promise<TreeEntry | undefined> {
    try {
      const entry = await tree.resolve(from, steps);
      if (entry || path === '.') return entry;
      throw new UnreadablePath('a symbolic link leads to nothing in the commit');
    } catch (error) {
      if (!(error instanceof UnreadablePath)) throw error;
      found.problems.push(unreadableFile(path, error.message));
      return undefined;
    }
  }

  async function visit(folder: TreeEntry, name: string, path: string): Promise<void> {
    const entry = await follow(folder, name, path);
    if (entry?.type === 'file' && isDocumentFile(path)) found.files.push({ path, id: entry.id });
    if (!entry?.children || visited.has(entry)) return;
    visited.add(entry);
    const names = [...entry.children.keys()].filter((child) => !child.startsWith('.'));
    for (const child of names.sort()) await visit(entry, child, `${path}/${child}`);
  }

  let project: TreeEntry | undefined;
  for (const path of projectPaths) {
    if (found.problems.length === 0) project ??= await follow(tree.root, path, '.');
  }
  for (const name of DOCUMENT_FOLDERS) {
    if (project?.children?.has(name)) await visit(project, name, name);
  }
  return found;
}
