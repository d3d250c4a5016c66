// The GitHub Action. It reads its inputs and the workflow's event, then runs one mode: `check` for
// a pull request, `publish` after a merge, `canary`, `promote` or `rollback` to end a rollout, or
// `drift` on a schedule. Node runs it straight from source.

import { opendir } from 'node:fs/promises';
import { resolve } from 'node:path';
import { BylawError, ERROR_CODES, fileError, messageOf } from '../base/errors.ts';
import { markdownBlock } from '../review/output/markdown.ts';
import { canary } from './canary.ts';
import { check } from './check.ts';
import { describeActionError } from './describe-error.ts';
import { drift } from './drift.ts';
import { readEvent } from './event.ts';
import { git, trustWorkspace } from './git.ts';
import { connectGitHub } from './github.ts';
import { Inputs } from './inputs.ts';
import type { ActionContext, ActionMode } from './job.ts';
import { publish } from './publish.ts';
import { promote, rollback } from './rollout.ts';
import { Runner } from './runner.ts';

/** The first is the default. */
const MODES = { check, publish, drift, canary, promote, rollback } satisfies Record<
  string,
  ActionMode
>;

async function createContext(
  env: NodeJS.ProcessEnv,
  inputs: Inputs,
  runner: Runner,
): Promise<ActionContext> {
  const event = await readEvent(env);
  if (event.name === 'pull_request_target') {
    const message = 'pull_request_target checks out the base, so every change would pass';
    throw new BylawError('USAGE_ERROR', message, { help: 'run on pull_request' });
  }
  const workspace = resolve(env.GITHUB_WORKSPACE ?? '.');
  const project = inputs.optional('project') ?? '.';
  const dir = resolve(workspace, project);
  try {
    await (await opendir(dir)).close();
  } catch (error) {
    throw fileError('read the project', project, error);
  }
  const prefix = await git({ dir, env }, 'rev-parse', '--show-prefix').catch((error: unknown) => {
    // Only `check` needs a repository, and it says so itself.
    if (!/not a git repository|not installed/.test(messageOf(error))) {
      runner.report('warning', `Git cannot read the checkout: ${messageOf(error)}`);
    }
    return '';
  });
  const github = connectGitHub({
    env,
    apiUrl: env.GITHUB_API_URL,
    repository: env.GITHUB_REPOSITORY ?? '',
    token: inputs.optional('token'),
  });
  return { env, inputs, event, runner, github, workspace, dir, folder: prefix.replace(/\/$/, '') };
}

/** Runs one step, and resolves to its exit status. */
export async function runAction(
  env: NodeJS.ProcessEnv,
  write: (line: string) => void,
): Promise<number> {
  const inputs = new Inputs(env);
  const runner = new Runner(env, write);
  let cleanUp: (() => Promise<void>) | undefined;
  try {
    cleanUp = await trustWorkspace(env);
    const mode = MODES[inputs.oneOf('mode', Object.keys(MODES) as (keyof typeof MODES)[])];
    const failures = await mode(await createContext(env, inputs, runner));
    if (failures.length === 0) runner.log('passed');
    else runner.report('error', `Failed: ${failures.join('; ')}. See the job summary.`);
    return failures.length === 0 ? 0 : 1;
  } catch (error) {
    runner.report('error', describeActionError(error));
    // The summary's own file may be what failed, and the log has the cause already.
    await runner
      .summarize(`### Bylaw failed\n\n${markdownBlock(describeActionError(error))}`)
      .catch(() => {});
    return ERROR_CODES[error instanceof BylawError ? error.code : 'INTERNAL_ERROR'].exitStatus;
  } finally {
    await cleanUp?.();
  }
}
