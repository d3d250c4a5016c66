import { BylawError, messageOf } from '../base/errors.ts';
import type { EventPullRequest } from './event.ts';
import { headCommit, obtainCommit, readCommit } from './git.ts';
import type { ActionContext } from './job.ts';

const NO_COMMIT = /^0+$/;

/** A shallow clone cannot tell, so GitHub is asked. */
async function mergeBase({ github }: ActionContext, base: string, head: string): Promise<string> {
  const parameters = { ...github.repository, basehead: `${base}...${head}`, per_page: 1 };
  return (await github.api.repos.compareCommitsWithBasehead(parameters)).data.merge_base_commit.sha;
}

/** Where `head` left `base`, or else `base` itself. */
function forkPoint(job: ActionContext, base: string, head: string): Promise<string> {
  return mergeBase(job, base, head).catch(() => base);
}

/**
 * Where the pull request leaves the branch that it targets at present, if that is not where it
 * leaves `assumed`. After a change of base, GitHub keeps the old merge commit until the next push,
 * and a job that is run again gets its original event.
 */
async function changedForkPoint(
  job: ActionContext,
  pull: EventPullRequest,
  assumed: string,
): Promise<string | undefined> {
  const { api, repository } = job.github;
  try {
    const { data } = await api.pulls.get({ ...repository, pull_number: pull.number });
    if (data.state === 'closed') return undefined;
    const tip = (await api.repos.getBranch({ ...repository, branch: data.base.ref })).data.commit
      .sha;
    if (tip === assumed) return undefined;
    const fork = await mergeBase(job, tip, pull.head.sha);
    return fork === (await mergeBase(job, assumed, pull.head.sha)) ? undefined : fork;
  } catch (error) {
    if (!job.event.changes?.base && !job.inputs.flag('strict')) return undefined;
    const message = `cannot tell which branch the pull request targets: ${messageOf(error)}`;
    const help = 'give the job "contents: read" and "pull-requests: write", and run it again';
    throw new BylawError('USAGE_ERROR', message, { help });
  }
}

async function pullRequestBase(job: ActionContext, pull: EventPullRequest): Promise<string> {
  const { tree, parents } = await readCommit(job, 'HEAD');
  // The event's base can be older than the one that GitHub made its merge commit on.
  const mergedInto = parents[1] === pull.head.sha ? parents[0] : undefined;
  const changed = await changedForkPoint(job, pull, mergedInto ?? pull.base.sha);
  if (!mergedInto) return changed ?? forkPoint(job, pull.base.sha, pull.head.sha);
  if (!changed) return mergedInto;
  // The merge is as good as the head only if the old base added nothing to it.
  if (tree === (await readCommit(job, await obtainCommit(job, pull.head.sha))).tree) return changed;
  const message = 'the checkout is a merge into a base that the pull request has left';
  const help = 'push a commit, which may be empty, so that GitHub merges it into the new base';
  throw new BylawError('USAGE_ERROR', message, { help });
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
  const head = await headCommit(job);
  const named = job.inputs.optional('base') ?? group?.base_sha;
  if (named) return obtainCommit(job, named);
  if (pull) return obtainCommit(job, await pullRequestBase(job, pull));
  return name === 'push' ? pushBase(job, head) : head;
}
