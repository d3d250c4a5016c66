// Git can leave documents out of a checkout without a trace in the folder: a submodule that is not
// checked out is an empty folder, and a sparse checkout has no folder at all.

import { existsSync } from 'node:fs';
import { readFile, realpath } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { runGit } from '../base/git/git.ts';

const SUBMODULE_MODE = '160000';

/** The folder and those above it, up to the top of its repository. */
function foldersUpToRepository(folder: string): string[] {
  const parent = dirname(folder);
  if (parent === folder || existsSync(join(folder, '.git'))) return [folder];
  return [folder, ...foldersUpToRepository(parent)];
}

const readOrEmpty = (path: string): Promise<string> => readFile(path, 'utf8').catch(() => '');

/** `folder` is the real path of an empty folder. */
export async function isSubmodule(folder: string): Promise<boolean> {
  const parents = foldersUpToRepository(dirname(folder));
  // An archive or a container image has this file, but no repository to ask.
  for (const parent of parents) {
    const text = await readOrEmpty(join(parent, '.gitmodules'));
    const paths = Array.from(text.matchAll(/^\s*path\s*=\s*"?(.*?)"?\s*$/gm), ([, path]) => path);
    if (paths.some((path = '') => resolve(parent, path) === folder)) return true;
  }
  if (!existsSync(join(parents.at(-1) ?? folder, '.git'))) return false;
  // `git add` of a nested repository makes a submodule that .gitmodules does not list.
  const args = ['ls-files', '--stage', '--', `:(literal)${basename(folder)}`];
  const listed = await runGit(args, { cwd: dirname(folder) }).catch(() => '');
  return listed.startsWith(SUBMODULE_MODE);
}

/** Answers without git, since few checkouts are sparse and `serve --dev` asks at every poll. */
async function maybeSparse(folder: string): Promise<boolean> {
  const top = foldersUpToRepository(await realpath(folder)).at(-1) ?? folder;
  const linked = /^gitdir: (.*)/.exec(await readOrEmpty(join(top, '.git')))?.[1];
  return existsSync(resolve(top, linked ?? '.git', 'info/sparse-checkout'));
}

/** The files, links and submodules in `folder` that a sparse checkout leaves out, from `folder`. */
export async function findSparseGaps(
  folder: string,
  below: readonly string[],
): Promise<{ path: string; isFile: boolean }[]> {
  if (!(await maybeSparse(folder))) return [];
  const listing = await runGit(['ls-files', '-t', '--stage', '-z', '--', ...below], {
    cwd: folder,
  });
  return listing.split('\0').flatMap((line) => {
    const [, mode = '', path] = /^S (\d+) [^\t]*\t(.*)$/s.exec(line) ?? [];
    if (!path || existsSync(join(folder, path))) return [];
    return [{ path, isFile: mode.startsWith('100') }];
  });
}
