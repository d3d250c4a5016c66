import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { homedir, tmpdir } from 'node:os';
import { delimiter, dirname, join, resolve } from 'node:path';
import { BylawError, messageOf } from '../base/errors.ts';
import type { GitToken } from '../base/git/environment.ts';
import { runGit } from '../base/git/git.ts';
import { fetchCommit } from '../review/base/fetch-objects.ts';
import type { ActionContext } from './job.ts';

type Checkout = Pick<ActionContext, 'dir' | 'env'>;

export function git({ dir, env }: Checkout, ...args: string[]): Promise<string> {
  return runGit(args, { cwd: dir, env });
}

/**
 * Lets git use the workspace although another user owns it, as in a `container:` job. It changes
 * `env`, and resolves to a function that cleans up. Before 2.38, git takes this setting only from
 * a file.
 */
export async function trustWorkspace(env: NodeJS.ProcessEnv): Promise<() => Promise<void>> {
  const home = env.HOME ?? homedir();
  const inherited = env.GIT_CONFIG_GLOBAL
    ? [resolve(env.GIT_CONFIG_GLOBAL)]
    : [join(env.XDG_CONFIG_HOME ?? join(home, '.config'), 'git/config'), join(home, '.gitconfig')];
  const lines = inherited.map((path) => `[include]\npath = ${JSON.stringify(path)}\n`);
  const folder = await mkdtemp(join(env.RUNNER_TEMP ?? tmpdir(), 'bylaw-git-'));
  env.GIT_CONFIG_GLOBAL = join(folder, 'config');
  // Before 2.46 there is no pattern for "this folder and its submodules".
  await writeFile(env.GIT_CONFIG_GLOBAL, `${lines.join('')}[safe]\ndirectory = *\n`);
  // So git must not look above the workspace, where anyone may have left a repository.
  const above = dirname(resolve(env.GITHUB_WORKSPACE ?? '.'));
  env.GIT_CEILING_DIRECTORIES = [env.GIT_CEILING_DIRECTORIES, above]
    .filter(Boolean)
    .join(delimiter);
  return () => rm(folder, { recursive: true, force: true });
}

export async function headCommit(checkout: Checkout): Promise<string> {
  try {
    return await git(checkout, 'rev-parse', '--verify', 'HEAD^{commit}');
  } catch (error) {
    const message = `git finds no commit in the project folder: ${messageOf(error)}`;
    const help = 'run actions/checkout first, on a runner that has git';
    throw new BylawError('USAGE_ERROR', message, { help });
  }
}

/** Read from the commit itself, since a shallow clone pretends that it has no parents. */
export async function readCommit(
  checkout: Checkout,
  ref: string,
): Promise<{ tree: string | undefined; parents: string[] }> {
  const [header = ''] = (await git(checkout, 'cat-file', 'commit', ref)).split('\n\n');
  const parents = Array.from(header.matchAll(/^parent (\w+)$/gm), ([, id]) => id as string);
  return { tree: /^tree (\w+)/.exec(header)?.[1], parents };
}

/** The workflow's token is for the workflow's own GitHub, wherever `origin` points. */
export function workflowToken({ env, inputs }: ActionContext): GitToken | undefined {
  const value = inputs.optional('token');
  return value ? { value, url: `${env.GITHUB_SERVER_URL ?? 'https://github.com'}/` } : undefined;
}

/** The commit that `ref` names, fetched if the checkout lacks it. */
export async function obtainCommit(job: ActionContext, ref: string): Promise<string> {
  const verify = (name: string): Promise<string> =>
    git(job, 'rev-parse', '--verify', '--end-of-options', `${name}^{commit}`);
  try {
    return await verify(ref).catch(async () => {
      await fetchCommit(ref, { cwd: job.dir, env: job.env, token: workflowToken(job) });
      return verify('FETCH_HEAD');
    });
  } catch (error) {
    throw new BylawError('USAGE_ERROR', `cannot fetch the base ${ref}: ${messageOf(error)}`, {
      help: 'give the job "contents: read", or name another commit in the input "base"',
    });
  }
}
