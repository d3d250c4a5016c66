import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { BylawError, messageOf } from '../base/errors.ts';
import type { Job } from './job.ts';

const GIT_TIMEOUT_MS = 300_000;

type Checkout = Pick<Job, 'dir' | 'env'>;

export async function git({ dir, env }: Checkout, ...args: string[]): Promise<string> {
  const options = { cwd: dir, env: { ...env, GIT_TERMINAL_PROMPT: '0' }, timeout: GIT_TIMEOUT_MS };
  return (await promisify(execFile)('git', args, options)).stdout.trimEnd();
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

/** The token goes to GitHub's own host alone, and is in no argument and no file. */
function withToken({ env, inputs }: Job): NodeJS.ProcessEnv {
  const token = inputs.optional('token');
  if (!token) return env;
  const key = `http.${env.GITHUB_SERVER_URL ?? 'https://github.com'}/.extraheader`;
  const credentials = Buffer.from(`x-access-token:${token}`).toString('base64');
  const first = Number(env.GIT_CONFIG_COUNT ?? 0);
  return {
    ...env,
    GIT_CONFIG_COUNT: String(first + 2),
    // An empty value drops the header that the checkout may have kept: GitHub refuses two.
    [`GIT_CONFIG_KEY_${first}`]: key,
    [`GIT_CONFIG_VALUE_${first}`]: '',
    [`GIT_CONFIG_KEY_${first + 1}`]: key,
    [`GIT_CONFIG_VALUE_${first + 1}`]: `AUTHORIZATION: basic ${credentials}`,
  };
}

/** The commit that `ref` names, fetched if the checkout lacks it. A full clone stays full. */
export async function obtainCommit(job: Job, ref: string): Promise<string> {
  const present = await findCommit(job, ref);
  if (present) return present;
  try {
    const isShallow = (await git(job, 'rev-parse', '--is-shallow-repository')) === 'true';
    const flags = ['--quiet', '--no-tags', '--no-recurse-submodules'];
    if (isShallow) flags.push('--depth=1');
    await git({ ...job, env: withToken(job) }, 'fetch', ...flags, '--', 'origin', ref);
    return await git(job, 'rev-parse', '--verify', 'FETCH_HEAD^{commit}');
  } catch (error) {
    const [cause] = ((error as { stderr?: string }).stderr || messageOf(error)).split('\n');
    throw new BylawError('USAGE_ERROR', `cannot fetch the base ${ref}: ${cause}`, {
      help: 'give the job "contents: read", or name another commit in the input "base"',
    });
  }
}
