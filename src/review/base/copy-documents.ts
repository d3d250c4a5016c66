import { mkdir, writeFile } from 'node:fs/promises';
import { dirname, join, sep } from 'node:path';
import { BylawError, describeSystemError } from '../../base/errors.ts';
import { formatBytes, quote } from '../../base/text.ts';
import {
  DOCUMENT_FOLDERS,
  type FileProblem,
  isDocumentFile,
  unreadableFile,
} from '../../compiler/project-files.ts';
import { LIMITS } from '../../model/limits.ts';
import type { Commit, CommitObjects } from './commit.ts';
import { findShrunkProjects } from './moved-project.ts';
import { CommitTree, type TreeEntry, UnreadablePath } from './tree.ts';

const MAX_NAMED_FOLDERS = 5;

interface DocumentFile {
  readonly path: string;
  readonly id: string;
  readonly commit: CommitObjects;
}

export interface CopiedDocuments {
  /** The documents that could not be read. */
  readonly problems: FileProblem[];
  /** The folder that held the project, if it has moved since. */
  readonly movedFrom?: string;
}

interface FoundDocuments extends CopiedDocuments {
  readonly files: DocumentFile[];
}

/** Writes the project's documents at a commit as plain files. */
export async function copyDocuments(commit: Commit, target: string): Promise<CopiedDocuments> {
  const { files, problems, movedFrom } = await findProject(commit);
  const sizes = await readAll(files, (source, ids) => source.sizesOf(ids));
  let total = 0;
  const wanted = files.filter(({ path, id }) => {
    const size = sizes.get(id) ?? 0;
    const fits = size <= LIMITS.fileBytes;
    if (fits) total += size;
    else problems.push(unreadableFile(path, `it is over ${formatBytes(LIMITS.fileBytes)}`));
    return fits;
  });
  if (total > LIMITS.projectBytes) {
    const limit = formatBytes(LIMITS.projectBytes);
    throw new BylawError('GIT_ERROR', `the base's documents are larger than the limit of ${limit}`);
  }

  const contents = await readAll(wanted, (source, ids) => source.read(ids));
  for (const { path, id } of wanted) {
    try {
      await writeBelow(target, path, contents.get(id) as Buffer);
    } catch (error) {
      problems.push(unreadableFile(path, describeSystemError(error)));
    }
  }
  return { problems, movedFrom };
}

/** By object id, with one call for each repository. */
async function readAll<Value>(
  files: readonly DocumentFile[],
  read: (commit: CommitObjects, ids: string[]) => Promise<Value[]>,
): Promise<Map<string, Value>> {
  const values = new Map<string, Value>();
  for (const commit of new Set(files.map((file) => file.commit))) {
    const ids = files.filter((file) => file.commit === commit).map(({ id }) => id);
    for (const [at, value] of (await read(commit, ids)).entries())
      values.set(ids[at] as string, value);
  }
  return values;
}

/** A project counts as new only if no other has lost documents, or a rename would hide every risk. */
async function findProject(commit: Commit): Promise<FoundDocuments> {
  const tree = new CommitTree(commit, await commit.listing());
  const found = await findDocuments(tree, commit.projectPaths);
  if (found.files.length > 0 || found.problems.length > 0) return found;
  const shrunk = await findShrunkProjects(commit, tree);
  const [first] = shrunk;
  if (!first) return found;
  if (shrunk.length === 1 && first.isGone) {
    return { ...(await findDocuments(tree, [first.folder])), movedFrom: first.folder };
  }
  const folders = shrunk.slice(0, MAX_NAMED_FOLDERS).map(({ folder }) => quote(folder));
  const cause = `the project is new, but may have come from ${folders.join(' or ')}, which lost documents`;
  const help = 'move one whole project at a time, so that it can be compared';
  return { files: [], problems: [{ ...unreadableFile('.', cause), help }] };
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
    if (entry?.type === 'file' && isDocumentFile(path)) {
      found.files.push({ path, id: entry.id, commit: entry.commit });
    }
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
