import { relative, resolve, sep } from 'node:path';
import { BylawError, messageOf } from '../../base/errors.ts';
import { runGit, runGitForBytes } from '../../base/git/git.ts';
import { quote } from '../../base/text.ts';
import { LIMITS } from '../../model/limits.ts';

export const COMMIT_ID = /^([0-9a-f]{40}|[0-9a-f]{64})$/;

/** Room for the largest project with a header for each file, or for the listing of a huge tree. */
const MAX_OUTPUT_BYTES = 2 * LIMITS.projectBytes;

/** A commit, read from git's objects alone: no attribute, filter or hook affects it. */
export interface Commit {
  /** The project's path from the repository's root: as it was given, then with links resolved. */
  readonly projectPaths: readonly string[];
  /** The output of `git ls-tree -r -t -z`. */
  listing(): Promise<string>;
  sizesOf(ids: readonly string[]): Promise<number[]>;
  read(ids: readonly string[]): Promise<Buffer[]>;
}

export async function openCommit(dir: string, ref: string): Promise<Commit> {
  const options = { cwd: dir, maxOutputBytes: MAX_OUTPUT_BYTES };
  const git = (...args: string[]): Promise<string> => runGit(args, options);
  const root = await git('rev-parse', '--show-toplevel').catch((error: unknown) => {
    throw gitFailure(ref, error);
  });
  const isName = ref !== '' && !ref.startsWith('-');
  const [id, prefix] = await Promise.all([
    isName ? git('rev-parse', '--verify', `${ref}^{commit}`).catch(() => '') : '',
    git('rev-parse', '--show-prefix'),
  ]);
  if (!COMMIT_ID.test(id)) {
    throw unknownRef(ref, (await git('rev-parse', '--is-shallow-repository')) === 'true');
  }

  const fail = (error: unknown): never => {
    throw gitFailure(ref, error);
  };
  const batch = async (flag: string, ids: readonly string[]): Promise<Buffer> => {
    if (ids.length === 0) return Buffer.alloc(0);
    const input = Buffer.from(`${ids.join('\n')}\n`);
    return runGitForBytes(['cat-file', flag], { ...options, input }).catch(fail);
  };
  const sizeIn = (header: string): number => {
    const size = / blob (\d+)$/.exec(header)?.[1];
    return size ? Number(size) : fail(`the repository lacks an object (${header})`);
  };
  return {
    projectPaths: [relative(root, resolve(dir)).replaceAll(sep, '/'), prefix].filter(
      (path) => !/^\.\.(\/|$)/.test(path),
    ),
    listing: () => git('ls-tree', '-r', '-t', '-z', '--full-tree', id).catch(fail),
    sizesOf: async (ids) =>
      (await batch('--batch-check', ids)).toString().split('\n').slice(0, -1).map(sizeIn),
    read: async (ids) => splitBatch(await batch('--batch', ids), sizeIn),
  };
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
