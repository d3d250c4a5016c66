import { BylawError } from '../base/errors.ts';
import { findCommit, obtainCommit, parentsOfHead } from './git.ts';
import type { ActionContext } from './job.ts';

const NO_COMMIT = /^0+$/;

/** Where `head` left `base`, or else `base` itself. A shallow clone cannot tell, so GitHub is asked. */
async function forkPoint({ github }: ActionContext, base: string, head: string): Promise<string> {
  const { api, repository } = github;
  return api.repos
    .compareCommitsWithBasehead({ ...repository, basehead: `${base}...${head}`, per_page: 1 })
    .then(({ data }) => data.merge_base_commit.sha)
    .catch(() => base);
}

async function pullRequestBase(job: ActionContext, base: string, head: string): Promise<string> {
  const [first, second] = await parentsOfHead(job);
  // The event's base can be older than the one that GitHub made its merge commit on.
  return first && second === head ? first : forkPoint(job, base, head);
}

/** A new branch, or one whose old commits are gone, is compared with the default branch. */
async function pushBase(job: ActionContext, head: string): Promise<string | undefined> {
  const { before = '0', ref, repository } = job.event;
  const trunk = repository?.default_branch && `refs/heads/${repository.default_branch}`;
  const isBranchOff = trunk && trunk !== ref;
  if (!NO_COMMIT.test(before)) {
    try {
      return await obtainCommit(job, before);
    } catch (error) {
      if (!isBranchOff) throw error;
      job.runner.log(`${before} cannot be fetched, so the base is the default branch`);
    }
  }
  if (!isBranchOff) return undefined;
  return obtainCommit(job, await forkPoint(job, await obtainCommit(job, trunk), head));
}

/** The commit to compare with, now in the checkout. Undefined when everything is new. */
export async function obtainBase(job: ActionContext): Promise<string | undefined> {
  const { name, pull_request: pull, merge_group: group } = job.event;
  const head = await findCommit(job, 'HEAD');
  if (!head) {
    throw new BylawError('USAGE_ERROR', 'git finds no commit in the project folder', {
      help: 'run actions/checkout first, on a runner that has git',
    });
  }
  const named = job.inputs.optional('base') ?? group?.base_sha;
  if (named) return obtainCommit(job, named);
  if (pull) return obtainCommit(job, await pullRequestBase(job, pull.base.sha, pull.head.sha));
  return name === 'push' ? pushBase(job, head) : head;
}
