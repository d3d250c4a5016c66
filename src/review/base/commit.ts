import { existsSync, lstatSync } from 'node:fs';
import { join, relative, resolve, sep } from 'node:path';
import { BylawError, messageOf } from '../../base/errors.ts';
import { type GitOptions, runGit, runGitForBytes } from '../../base/git/git.ts';
import { quote } from '../../base/text.ts';
import { LIMITS } from '../../model/limits.ts';
import { fetchCommit, fetchObjects, findMissingObjects, type GitAccess } from './fetch-objects.ts';

export const COMMIT_ID = /^([0-9a-f]{40}|[0-9a-f]{64})$/;

/** Room for the largest project with a header for each file, or for the listing of a huge tree. */
const MAX_OUTPUT_BYTES = 2 * LIMITS.projectBytes;

/** A commit, read from git's objects alone: no attribute, filter or hook affects it. */
export interface CommitObjects {
  /** The output of `git ls-tree -r -t -z`. */
  listing(): Promise<string>;
  sizesOf(ids: readonly string[]): Promise<number[]>;
  read(ids: readonly string[]): Promise<Buffer[]>;
  /** The commit `id` of the submodule that is checked out at `path`. */
  openSubmodule(path: string, id: string): Promise<CommitObjects>;
}

export interface Commit extends CommitObjects {
  /** The project's path from the repository's root: as it was given, then with links resolved. */
  readonly projectPaths: readonly string[];
  /** Resolves to a test of whether the work tree has a path, or would have it if it were not sparse. */
  workTreeTest(): Promise<(path: string) => boolean>;
}

export async function openCommit(
  dir: string,
  ref: string,
  access: GitAccess = {},
): Promise<Commit> {
  const options = gitOptions(dir, access);
  const git = (...args: string[]): Promise<string> => runGit(args, options);
  const fail = (error: unknown): never => {
    throw gitFailure(ref, error);
  };
  const root = await git('rev-parse', '--show-toplevel').catch(fail);
  const isName = ref !== '' && !ref.startsWith('-');
  const [id, prefix] = await Promise.all([
    isName ? git('rev-parse', '--verify', `${ref}^{commit}`).catch(() => '') : '',
    git('rev-parse', '--show-prefix'),
  ]);
  if (!COMMIT_ID.test(id)) {
    throw unknownRef(ref, (await git('rev-parse', '--is-shallow-repository')) === 'true');
  }
  return {
    ...(await openObjects(root, id, access, fail)),
    projectPaths: [relative(root, resolve(dir)).replaceAll(sep, '/'), prefix].filter(
      (path) => !/^\.\.(\/|$)/.test(path),
    ),
    async workTreeTest() {
      const index = await runGit(['ls-files', '-t', '-z'], gitOptions(root, access)).catch(fail);
      const tagged = new Set(index.split('\0'));
      return (path) => tagged.has(`S ${path}`) || isOnDisk(join(root, path));
    },
  };
}

function gitOptions(cwd: string, { env, fetch }: GitAccess): GitOptions {
  return { cwd, env, token: fetch?.token, maxOutputBytes: MAX_OUTPUT_BYTES };
}

function isOnDisk(path: string): boolean {
  try {
    return Boolean(lstatSync(path));
  } catch {
    return false;
  }
}

async function openObjects(
  root: string,
  id: string,
  access: GitAccess,
  fail: (error: unknown) => never,
): Promise<CommitObjects> {
  const options = gitOptions(root, access);
  const missing = access.fetch ? await fetchTrees(id, options).catch(fail) : new Set<string>();
  const batch = async (flag: string, ids: readonly string[]): Promise<Buffer> => {
    if (ids.length === 0) return Buffer.alloc(0);
    await fetchObjects(
      ids.filter((one) => missing.delete(one)),
      options,
    ).catch(fail);
    const input = Buffer.from(`${ids.join('\n')}\n`);
    return runGitForBytes(['cat-file', flag], { ...options, input }).catch(fail);
  };
  const sizeIn = (header: string): number => {
    const size = / blob (\d+)$/.exec(header)?.[1];
    return size ? Number(size) : fail(`the repository lacks an object (${header})`);
  };
  return {
    listing: () => runGit(['ls-tree', '-r', '-t', '-z', '--full-tree', id], options).catch(fail),
    sizesOf: async (ids) =>
      (await batch('--batch-check', ids)).toString().split('\n').slice(0, -1).map(sizeIn),
    read: async (ids) => splitBatch(await batch('--batch', ids), sizeIn),
    async openSubmodule(path, commit) {
      await obtainSubmoduleCommit(join(root, path), commit, access);
      return openObjects(join(root, path), commit, access, fail);
    },
  };
}

/** Fetches the trees of a commit if the clone lacks them, and resolves to the files that it lacks. */
async function fetchTrees(id: string, options: GitOptions): Promise<Set<string>> {
  const missing = await findMissingObjects(id, options);
  if (missing.size === 0) return missing;
  const top = /^tree (\w+)/.exec(await runGit(['cat-file', 'commit', id], options))?.[1] ?? '';
  if (!missing.has(top)) return missing;
  await fetchObjects([top], options);
  return findMissingObjects(id, options);
}

async function obtainSubmoduleCommit(root: string, id: string, access: GitAccess): Promise<void> {
  if (!existsSync(join(root, '.git'))) throw new Error('it is not checked out');
  const options = gitOptions(root, access);
  try {
    await runGit(['rev-parse', '--verify', `${id}^{commit}`], options);
  } catch (error) {
    if (!access.fetch) throw new Error(`run git fetch in it to get ${id} (${messageOf(error)})`);
    await fetchCommit(id, options);
  }
}

/** Each object is a line with its size, that many bytes, and a line end. */
function splitBatch(output: Buffer, sizeIn: (header: string) => number): Buffer[] {
  const objects: Buffer[] = [];
  for (let at = 0; at < output.length; ) {
    const start = output.indexOf('\n', at) + 1;
    const end = start + sizeIn(output.toString('latin1', at, start - 1));
    objects.push(output.subarray(start, end));
    at = end + 1;
  }
  return objects;
}

function unknownRef(ref: string, isShallow: boolean): BylawError {
  if (isShallow) {
    return new BylawError('GIT_ERROR', `this shallow clone does not have ${quote(ref)}`, {
      help: 'fetch it (git fetch --depth=1 origin REF) or all history (git fetch --unshallow)',
    });
  }
  return new BylawError('GIT_ERROR', `${quote(ref)} is neither a git ref nor a folder`, {
    help: 'name a branch, tag or commit, such as origin/main; run git fetch if it is new',
  });
}

function gitFailure(ref: string, cause: unknown): BylawError {
  const message = messageOf(cause);
  const isOutside = /not a git repository/i.test(message);
  const reason = isOutside ? 'the project is not in a git repository' : message;
  return new BylawError('GIT_ERROR', `cannot read ${quote(ref)}: ${reason}`, {
    help: 'the base can also be a folder that holds the earlier project',
    cause,
  });
}
