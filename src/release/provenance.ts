import { userInfo } from 'node:os';
import { runGit } from '../base/git/git.ts';
import type { Provenance } from './statement.ts';

export const COMMIT_PATTERN = /^([0-9a-f]{40}|[0-9a-f]{64})$/;
const MAX_ACTOR_CHARACTERS = 200;

export const DOCUMENT_PATHS = ['policies', 'providers'].flatMap((folder) =>
  ['yaml', 'yml', 'json'].map((ending) => `:(glob)${folder}/**/*.${ending}`),
);

function systemUser(): string | undefined {
  try {
    return userInfo().username;
  } catch {
    // A container may run as a user id that has no name.
    return undefined;
  }
}

/** The project's own repository knows the commit best; CI knows best who started the job. */
export async function findProvenance(folder: string, env = process.env): Promise<Provenance> {
  // Git may not be installed, and the folder may be in no repository.
  const git = (...args: string[]): Promise<string | undefined> =>
    runGit(args, { cwd: folder, env }).catch(() => undefined);
  const status = ['status', '--porcelain', '--untracked-files=all', '--ignored', '--'];
  const [head, changes, email] = await Promise.all([
    git('rev-parse', '--verify', 'HEAD'),
    git(...status, ...DOCUMENT_PATHS),
    git('config', 'user.email'),
  ]);
  const commit = [head, env.GITHUB_SHA, env.CI_COMMIT_SHA].find((id) =>
    COMMIT_PATTERN.test(id ?? ''),
  );
  // In a re-run, GITHUB_ACTOR is still the person who started the first run.
  const actor =
    env.GITHUB_TRIGGERING_ACTOR ||
    env.GITHUB_ACTOR ||
    env.GITLAB_USER_LOGIN ||
    email ||
    systemUser();
  return {
    commit: commit ?? null,
    dirty: head !== undefined && changes !== '',
    actor: actor?.slice(0, MAX_ACTOR_CHARACTERS) ?? null,
  };
}
