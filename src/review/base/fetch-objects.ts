import type { GitToken } from '../../base/git/environment.ts';
import { type GitOptions, runGit } from '../../base/git/git.ts';

/** How git runs for a base. */
export interface GitAccess {
  readonly env?: NodeJS.ProcessEnv;
  /** Fetch what the clone lacks from `origin`. Git's own fetch on demand would have no token. */
  readonly fetch?: { readonly token: GitToken | undefined };
}

const FETCH = ['fetch', '--quiet', '--no-tags', '--no-recurse-submodules'];

/** Fetches one commit into `FETCH_HEAD`. A full clone stays full. */
export async function fetchCommit(ref: string, options: GitOptions): Promise<void> {
  const isShallow = (await runGit(['rev-parse', '--is-shallow-repository'], options)) === 'true';
  await runGit([...FETCH, ...(isShallow ? ['--depth=1'] : []), '--', 'origin', ref], options);
}

/** The trees and files of a commit that a partial clone has not fetched yet. */
export async function findMissingObjects(id: string, options: GitOptions): Promise<Set<string>> {
  const args = ['rev-list', '--objects', '--no-walk', '--quiet', '--missing=print', id];
  return new Set((await runGit(args, options)).match(/(?<=^\?)\w+$/gm));
}

/** A tree comes with the trees below it, and without their files. */
export async function fetchObjects(ids: readonly string[], options: GitOptions): Promise<void> {
  if (ids.length === 0) return;
  await runGit([...FETCH, '--no-write-fetch-head', '--filter=blob:none', '--stdin', 'origin'], {
    ...options,
    input: Buffer.from(`${ids.join('\n')}\n`),
    // Told which commits the clone has, the server would assume that it has their files too.
    settings: [['fetch.negotiationAlgorithm', 'noop']],
  });
}
