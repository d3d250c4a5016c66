import { readFile } from 'node:fs/promises';
import { fileError } from '../base/errors.ts';

export interface EventPullRequest {
  readonly number: number;
  readonly title?: string;
  readonly base: { readonly sha: string };
  readonly head: { readonly sha: string };
}

/** The parts of a webhook payload that the Action reads. */
interface Payload {
  readonly action?: string;
  readonly label?: { readonly name: string };
  readonly changes?: { readonly base?: unknown };
  readonly pull_request?: EventPullRequest;
  readonly merge_group?: { readonly base_sha: string; readonly head_ref?: string };
  readonly before?: string;
  readonly ref?: string;
  readonly head_commit?: { readonly message: string } | null;
  readonly repository?: { readonly default_branch?: string };
}

export interface WorkflowEvent extends Payload {
  readonly name: string;
}

export async function readEvent(env: NodeJS.ProcessEnv): Promise<WorkflowEvent> {
  const { GITHUB_EVENT_NAME: name = '', GITHUB_EVENT_PATH: path } = env;
  if (!path) return { name };
  try {
    return { ...(JSON.parse(await readFile(path, 'utf8')) as Payload), name };
  } catch (error) {
    throw fileError('read the event in', path, error);
  }
}

/** A merge group names its pull request only in its branch: `gh-readonly-queue/main/pr-7-SHA`. */
export function pullRequestOf({ pull_request, merge_group }: WorkflowEvent): number | undefined {
  const queued = /\/pr-(\d+)-[0-9a-f]+$/.exec(merge_group?.head_ref ?? '')?.[1];
  return pull_request?.number ?? (queued ? Number(queued) : undefined);
}
