import { BylawError, messageOf } from '../base/errors.ts';
import type { GitToken } from '../base/git/environment.ts';
import { runGit } from '../base/git/git.ts';
import type { ActionContext } from './job.ts';

type Checkout = Pick<ActionContext, 'dir' | 'env'>;

export function git({ dir, env }: Checkout, ...args: string[]): Promise<string> {
  return runGit(args, { cwd: dir, env });
}

export function findCommit(checkout: Checkout, ref: string): Promise<string | undefined> {
  const args = ['rev-parse', '--verify', '--quiet', '--end-of-options', `${ref}^{commit}`];
  return git(checkout, ...args).catch(() => undefined);
}

/** Read from the commit itself, since a shallow clone pretends that it has none. */
export async function parentsOfHead(checkout: Checkout): Promise<string[]> {
  const [header = ''] = (await git(checkout, 'cat-file', 'commit', 'HEAD')).split('\n\n');
  return Array.from(header.matchAll(/^parent (\w+)$/gm), ([, id]) => id as string);
}

/** The workflow's token is for the workflow's own GitHub, wherever `origin` points. */
function workflowToken({ env, inputs }: ActionContext): GitToken | undefined {
  const value = inputs.optional('token');
  return value ? { value, url: `${env.GITHUB_SERVER_URL ?? 'https://github.com'}/` } : undefined;
}

/** The commit that `ref` names, fetched if the checkout lacks it. A full clone stays full. */
export async function obtainCommit(job: ActionContext, ref: string): Promise<string> {
  const present = await findCommit(job, ref);
  if (present) return present;
  try {
    const isShallow = (await git(job, 'rev-parse', '--is-shallow-repository')) === 'true';
    const flags = ['--quiet', '--no-tags', '--no-recurse-submodules'];
    if (isShallow) flags.push('--depth=1');
    const options = { cwd: job.dir, env: job.env, token: workflowToken(job) };
    await runGit(['fetch', ...flags, '--', 'origin', ref], options);
    return await git(job, 'rev-parse', '--verify', 'FETCH_HEAD^{commit}');
  } catch (error) {
    throw new BylawError('USAGE_ERROR', `cannot fetch the base ${ref}: ${messageOf(error)}`, {
      help: 'give the job "contents: read", or name another commit in the input "base"',
    });
  }
}
