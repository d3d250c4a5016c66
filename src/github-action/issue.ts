import { type GitHub, githubStatusOf, ownLogin } from './github.ts';

export interface Issue {
  /** From `markerFor`. */
  readonly marker: string;
  /** Set only when the issue is opened, so that people may change it. */
  readonly title: string;
  readonly text: string;
  readonly isResolved: boolean;
}

export interface IssueChange {
  readonly outcome: 'opened' | 'updated' | 'unchanged' | 'closed';
  readonly number: number;
}

interface OpenIssue {
  readonly number: number;
  readonly body?: string | null;
}

/** Oldest first. The list holds pull requests too, and anyone can paste the marker. */
async function findOwnIssues(github: GitHub, marker: string): Promise<OpenIssue[]> {
  const { api, repository } = github;
  const creator = await ownLogin(github);
  const issues = await api.paginate(api.issues.listForRepo, {
    ...repository,
    creator,
    state: 'open',
    direction: 'asc',
    per_page: 100,
  });
  return issues.filter(
    ({ body, user, pull_request }) =>
      !pull_request && user?.login === creator && body?.startsWith(marker),
  );
}

async function trySyncIssue(github: GitHub, issue: Issue): Promise<IssueChange | undefined> {
  const { api, repository } = github;
  const body = `${issue.marker}\n${issue.text}`;
  const [own, ...duplicates] = await findOwnIssues(github, issue.marker);
  // Two runs at once may each have opened one.
  for (const { number } of duplicates) {
    const closed = { state: 'closed', state_reason: 'not_planned' } as const;
    await api.issues.update({ ...repository, issue_number: number, ...closed });
  }
  if (!own) {
    if (issue.isResolved) return undefined;
    const fields = { ...repository, title: issue.title, body, request: { retries: 0 } };
    return { outcome: 'opened', number: (await api.issues.create(fields)).data.number };
  }
  const { number } = own;
  const fields = { ...repository, issue_number: number, body };
  if (issue.isResolved) {
    await api.issues.update({ ...fields, state: 'closed', state_reason: 'completed' });
    return { outcome: 'closed', number };
  }
  if (own.body?.replaceAll('\r\n', '\n') === body) return { outcome: 'unchanged', number };
  await api.issues.update(fields);
  return { outcome: 'updated', number };
}

/** Keeps one issue open for as long as it is not resolved. Undefined when none is or was open. */
export async function syncIssue(github: GitHub, issue: Issue): Promise<IssueChange | undefined> {
  try {
    return await trySyncIssue(github, issue);
  } catch (error) {
    // A failed call may have opened the issue anyway, so check again before repeating it.
    if ((githubStatusOf(error) ?? 0) < 500) throw error;
    return trySyncIssue(github, issue);
  }
}
