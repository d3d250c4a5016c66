import { messageOf } from '../base/errors.ts';
import { pullRequestOf } from './event.ts';
import type { ActionContext } from './job.ts';

interface Labelled {
  readonly labels: readonly { readonly name: string }[];
}

/** A push has no labels, so it uses those of the pull requests whose head or merge it is. */
async function pullRequestsOf({ event, env, github }: ActionContext): Promise<Labelled[]> {
  const { api, repository } = github;
  const number = pullRequestOf(event);
  if (number) return [(await api.pulls.get({ ...repository, pull_number: number })).data];
  const commit = env.GITHUB_SHA;
  if (event.name !== 'push' || !commit) return [];
  const parameters = { ...repository, commit_sha: commit, per_page: 100 };
  const pulls = await api.paginate(api.repos.listPullRequestsAssociatedWithCommit, parameters);
  return pulls.filter((pull) => [pull.merge_commit_sha, pull.head.sha].includes(commit));
}

/** Asks GitHub, since a job that is run again gets its original event, with stale labels. */
export async function hasLabel(job: ActionContext, label: string): Promise<boolean> {
  try {
    const labels = (await pullRequestsOf(job)).flatMap((pull) => pull.labels);
    return labels.some(({ name }) => name.toLowerCase() === label.toLowerCase());
  } catch (error) {
    job.runner.report(
      'warning',
      `Cannot read the labels, so the risks are not accepted: ${messageOf(error)}`,
    );
    return false;
  }
}
