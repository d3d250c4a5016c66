import { messageOf } from '../base/errors.ts';
import { pullRequestOf } from './event.ts';
import type { ActionContext } from './job.ts';

interface Side {
  readonly repo?: { readonly id: number } | null;
}

export interface LabelledPullRequest {
  readonly number: number;
  readonly labels: readonly { readonly name: string }[];
  readonly head: Side;
  readonly base: Side;
}

export function isSameLabel(left: string | undefined, right: string): boolean {
  return left?.toLowerCase() === right.toLowerCase();
}

/** A push has no labels, so it uses those of the pull requests whose head or merge it is. */
async function pullRequestsOf({
  event,
  env,
  github,
}: ActionContext): Promise<LabelledPullRequest[]> {
  const { api, repository } = github;
  const number = pullRequestOf(event);
  if (number) return [(await api.pulls.get({ ...repository, pull_number: number })).data];
  const commit = env.GITHUB_SHA;
  if (event.name !== 'push' || !commit) return [];
  const parameters = { ...repository, commit_sha: commit, per_page: 100 };
  const pulls = await api.paginate(api.repos.listPullRequestsAssociatedWithCommit, parameters);
  return pulls.filter((pull) => [pull.merge_commit_sha, pull.head.sha].includes(commit));
}

/**
 * Asks GitHub, since a job that is run again gets its original event, with stale labels. The label
 * counts only on a pull request that passes `counts`.
 */
export async function hasLabel(
  job: ActionContext,
  label: string,
  counts: (pull: LabelledPullRequest) => Promise<boolean> = async () => true,
): Promise<boolean> {
  try {
    for (const pull of await pullRequestsOf(job)) {
      if (pull.labels.some(({ name }) => isSameLabel(name, label)) && (await counts(pull)))
        return true;
    }
  } catch (error) {
    job.runner.report(
      'warning',
      `Cannot read the labels, so the risks are not accepted: ${messageOf(error)}`,
    );
  }
  return false;
}
