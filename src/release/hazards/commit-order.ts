import { messageOf } from '../../base/errors.ts';
import { runGit } from '../../base/git/git.ts';
import { COMMIT_PATTERN, DOCUMENT_PATHS } from '../provenance.ts';
import type { ReleaseStatement } from '../statement.ts';
import { type Hazard, ROLL_BACK_REMEDY } from './hazards.ts';

/** Where git is asked about the commit that is being published. */
export interface Checkout {
  /** The project folder. */
  readonly folder: string;
  readonly env?: NodeJS.ProcessEnv;
}

const FETCH_HISTORY =
  'publish from a clone with the whole history (git fetch --unshallow, or fetch-depth: 0 on GitHub)';
const PUBLISH_NEWEST = 'publish the newest commit of the branch';

function git({ folder, env }: Checkout, ...args: string[]): Promise<string> {
  // A partial clone would ask its remote for a commit that it lacks.
  return runGit(args, { cwd: folder, env, variables: { GIT_NO_LAZY_FETCH: '1' } });
}

/** A promotion or rollback copies an earlier commit, so it does not show how far git has got. */
function findLastPublished(
  history: readonly ReleaseStatement[],
): { readonly commit: string; readonly sequence: number } | undefined {
  for (const { action, commit, sequence } of history) {
    if (!action && commit !== null && COMMIT_PATTERN.test(commit)) return { commit, sequence };
  }
  return undefined;
}

async function compareCommits(
  checkout: Checkout,
  own: string,
  published: string,
): Promise<'contains' | 'older' | 'apart' | 'shallow'> {
  const isShallow = (await git(checkout, 'rev-parse', '--is-shallow-repository')) === 'true';
  const base = await git(checkout, 'merge-base', own, published).catch(() => undefined);
  if (base === published) return 'contains';
  if (base === own) return 'older';
  // A whole clone has every ancestor, so a commit that it lacks is not one.
  return isShallow ? 'shallow' : 'apart';
}

/** A hazard unless git shows that `own` contains the commit that was last published. */
export async function findOlderCommit(
  history: readonly ReleaseStatement[],
  own: string | null,
  checkout: Checkout | undefined,
): Promise<Hazard[]> {
  const last = findLastPublished(history);
  if (!last || last.commit === own) return [];
  const theirs = `commit ${last.commit.slice(0, 12)} of sequence ${last.sequence}`;
  const unknown = (cause: string): Hazard[] => [
    {
      problem: `cannot tell whether this is older than ${theirs}: ${cause}`,
      help: FETCH_HISTORY,
      remedy: FETCH_HISTORY,
    },
  ];
  if (own === null || !checkout) return unknown('the project is in no git repository');
  try {
    const order = await compareCommits(checkout, own, last.commit);
    if (order === 'contains') return [];
    if (order === 'shallow') return unknown('the clone is shallow');
    const ours = `commit ${own.slice(0, 12)}`;
    const problem =
      order === 'older'
        ? `${ours} is older than ${theirs}`
        : `${ours} does not contain ${theirs}, which is newer or on another branch`;
    return [{ problem, help: PUBLISH_NEWEST, remedy: `${PUBLISH_NEWEST}, or ${ROLL_BACK_REMEDY}` }];
  } catch (error) {
    return unknown(messageOf(error));
  }
}

/**
 * Whether the documents were changed, and changed back, since the last publish. The job of the first
 * change may still be running, and only a release of the later commit can stop it.
 */
export async function hasSkippedChanges(
  history: readonly ReleaseStatement[],
  own: string | null,
  checkout: Checkout | undefined,
): Promise<boolean> {
  const last = findLastPublished(history);
  if (!last || own === null || !checkout) return false;
  try {
    if ((await compareCommits(checkout, own, last.commit)) !== 'contains') return false;
    const range = ['--first-parent', `${last.commit}..${own}`, '--', ...DOCUMENT_PATHS];
    return Number(await git(checkout, 'rev-list', '--count', ...range)) > 1;
  } catch {
    // The channel already has these documents, so there is nothing to refuse.
    return false;
  }
}
