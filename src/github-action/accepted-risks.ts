// Under `strict`, a label accepts only the risks that were there when it was put on. The run that
// the label starts records them in a comment. A later run believes that record only if the Action's
// own account wrote it, nobody has edited it, and it names the label's latest event.

import { createHash } from 'node:crypto';
import { messageOf } from '../base/errors.ts';
import type { CompiledProject } from '../compiler/compile-project.ts';
import { documentListsOf } from '../model/snapshot/snapshot-documents.ts';
import { claimOf } from '../review/diff/invariant-changes.ts';
import type { DiffReport } from '../review/diff/report.ts';
import { markdownCode } from '../review/output/markdown.ts';
import { markerFor, ownComments } from './comment.ts';
import { headCommit, readCommit } from './git.ts';
import type { GitHub } from './github.ts';
import type { ActionContext } from './job.ts';
import { isSameLabel, type LabelledPullRequest } from './labels.ts';

/** As many as fit in a comment. A longer list is recorded as one digest, and accepted only whole. */
const MAX_RECORDED = 1900;
const LAST_EDIT = 'query($id: ID!) { node(id: $id) { ... on IssueComment { lastEditedAt } } }';

function digestOf(value: unknown): string {
  return createHash('sha256').update(JSON.stringify(value)).digest('hex').slice(0, 32);
}

/**
 * One digest for each thing that needs acceptance. It covers the whole document, since a limit
 * that is raised further is the same risk in the same words.
 */
export function riskDigests(
  { changes, partial }: DiffReport,
  { snapshot: head, invariants }: CompiledProject,
): string[] {
  const documents = new Map<string, object>(
    documentListsOf(head.content).flatMap(({ kind, documents: list }) =>
      list.map((document) => [`${kind} ${document.name}`, document] as const),
    ),
  );
  for (const one of invariants) documents.set(`Invariant ${one.name}`, claimOf(one, head.content));
  const digests = changes
    .filter(({ risks }) => risks.length > 0)
    .map(({ kind, name, risks, values }) =>
      digestOf([kind, name, risks, values, documents.get(`${kind} ${name}`)]),
    );
  // Any change can be a risk against the part of a base that could not be read.
  return partial ? [...digests, digestOf(head.id)] : digests;
}

/** Whether the label started this run, and the checkout is what its author saw. */
async function isLabelRun(job: ActionContext, label: string): Promise<boolean> {
  const { action, label: added, pull_request: pull } = job.event;
  if (!pull || action !== 'labeled' || !isSameLabel(added?.name, label)) return false;
  // A second attempt may come after the label was taken off and put on for another commit.
  if ((job.env.GITHUB_RUN_ATTEMPT ?? '1') !== '1') return false;
  const [, merged] = (await readCommit(job, 'HEAD')).parents;
  return [await headCommit(job), merged].includes(pull.head.sha);
}

async function latestLabelEvent(
  { api, repository }: GitHub,
  number: number,
  label: string,
): Promise<number> {
  const parameters = { ...repository, issue_number: number, per_page: 100 };
  const ids = (await api.paginate(api.issues.listEvents, parameters))
    .filter(
      (one) => one.event === 'labeled' && 'label' in one && isSameLabel(one.label.name, label),
    )
    .map(({ id }) => id);
  if (ids.length === 0) throw new Error('GitHub lists no event for the label');
  return Math.max(...ids);
}

async function record(
  { github, event, runner }: ActionContext,
  issue: number,
  marker: string,
  digests: readonly string[],
): Promise<void> {
  const listed = digests.length > MAX_RECORDED ? [digestOf(digests)] : digests;
  const commit = markdownCode(event.pull_request?.head.sha.slice(0, 12) ?? '');
  const body = `${marker}\n<!-- ${listed.join(' ')} -->\nThe label accepts the risks that Bylaw found at ${commit}. Editing or deleting this comment withdraws that.`;
  await github.api.issues
    .createComment({ ...github.repository, issue_number: issue, body })
    .catch((error: unknown) => {
      runner.report(
        'warning',
        `The label counts for this run only, since it could not be recorded: ${messageOf(error)}`,
      );
    });
}

async function isRecorded(
  github: GitHub,
  pullRequest: number,
  marker: string,
  digests: readonly string[],
): Promise<boolean> {
  let records = 0;
  for await (const { node_id: id, body } of ownComments(github, { pullRequest, marker })) {
    const { node } = await github.api.graphql<{ node: { lastEditedAt: string | null } }>(
      LAST_EDIT,
      { id },
    );
    if (node.lastEditedAt !== null) return false;
    const listed = new Set(body.split('\n')[1]?.split(' '));
    if (!listed.has(digestOf(digests)) && !digests.every((one) => listed.has(one))) return false;
    records++;
  }
  return records > 0;
}

/** Whether `label`, which the pull request has, was put on for all of these risks. */
export async function coversRisks(
  job: ActionContext,
  pull: LabelledPullRequest,
  label: string,
  digests: readonly string[],
): Promise<boolean> {
  // A fork's run cannot write a record. Its pull request gets this far only by passing the check.
  if (!job.event.pull_request && pull.head.repo?.id !== pull.base.repo?.id) return true;
  const labelEvent = await latestLabelEvent(job.github, pull.number, label);
  const marker = markerFor('accepted', `${labelEvent}:${job.folder}`);
  if (!(await isLabelRun(job, label))) return isRecorded(job.github, pull.number, marker, digests);
  await record(job, pull.number, marker, digests);
  return true;
}
