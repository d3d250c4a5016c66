import { createHash } from 'node:crypto';
import { type GitHub, githubStatusOf, ownLogin } from './github.ts';

export interface Comment {
  readonly pullRequest: number;
  /** From `markerFor`. */
  readonly marker: string;
  readonly text: string;
  /** Update an earlier comment, but do not create one. */
  readonly onlyUpdate: boolean;
}

/** An invisible first line that tells one project's comment from another's. */
export function markerFor(mode: string, folder: string): string {
  const digest = createHash('sha256').update(folder).digest('hex');
  return `<!-- bylaw:${mode}:${digest.slice(0, 16)} -->`;
}

/** Anyone can paste the marker, so the author has to match too. */
export async function* ownComments(
  github: GitHub,
  { pullRequest, marker }: Pick<Comment, 'pullRequest' | 'marker'>,
): AsyncGenerator<{ id: number; node_id: string; body: string }> {
  const { api, repository } = github;
  const parameters = { ...repository, issue_number: pullRequest, per_page: 100 };
  let login: string | undefined;
  for await (const page of api.paginate.iterator(api.issues.listComments, parameters)) {
    for (const { id, node_id, body, user } of page.data) {
      if (!body?.startsWith(marker)) continue;
      login ??= await ownLogin(github);
      if (user?.login === login) yield { id, node_id, body };
    }
  }
}

async function findOwnComment(github: GitHub, comment: Comment): Promise<number | undefined> {
  for await (const { id } of ownComments(github, comment)) return id;
  return undefined;
}

export async function upsertComment(github: GitHub, comment: Comment, attempts = 2): Promise<void> {
  const { api, repository } = github;
  const body = `${comment.marker}\n${comment.text}`;
  const id = await findOwnComment(github, comment);
  try {
    if (id !== undefined) {
      await api.issues.updateComment({ ...repository, comment_id: id, body });
    } else if (!comment.onlyUpdate) {
      const where = { ...repository, issue_number: comment.pullRequest };
      await api.issues.createComment({ ...where, body, request: { retries: 0 } });
    }
  } catch (error) {
    // A failed call may have made the comment anyway, or someone has just deleted it.
    const status = githubStatusOf(error) ?? 0;
    if (attempts === 1 || (status !== 404 && status < 500)) throw error;
    await upsertComment(github, comment, attempts - 1);
  }
}
