import { createReadStream } from 'node:fs';
import { resolve } from 'node:path';
import { BylawError, fileError } from '../base/errors.ts';
import { formatCount, pluralize } from '../base/text.ts';
import type { CompiledProject } from '../compiler/compile-project.ts';
import { type CompiledBase, compileBase } from '../review/base/compile-base.ts';
import { diffProjects } from '../review/diff/diff-projects.ts';
import type { DiffReport } from '../review/diff/report.ts';
import { errorsIn } from '../review/diff/wording.ts';
import { markdownCode } from '../review/output/markdown.ts';
import type { Annotation } from '../review/output/workflow-commands.ts';
import type { ReplayProgress } from '../review/replay/impact-report.ts';
import { coversRisks, riskDigests } from './accepted-risks.ts';
import { obtainBase } from './base.ts';
import { markerFor, upsertComment } from './comment.ts';
import { describeActionError } from './describe-error.ts';
import { workflowToken } from './git.ts';
import { isDenied } from './github.ts';
import type { ActionContext } from './job.ts';
import { hasLabel } from './labels.ts';
import { lintAndTest } from './lint-and-test.ts';
import { type ActionReport, renderComment, renderReport, SUMMARY_BYTES } from './report.ts';

const REQUESTS_PER_LOG_LINE = 100_000;

interface BaseComparison {
  readonly diff?: DiffReport;
  readonly changed: boolean;
  readonly failures: string[];
  readonly problems: Annotation[];
  readonly note?: string;
}

async function* readRecording(
  { workspace }: ActionContext,
  name: string,
): AsyncGenerator<Uint8Array> {
  try {
    yield* createReadStream(resolve(workspace, name));
  } catch (error) {
    throw fileError('read', name, error);
  }
}

function progressLog({ runner }: ActionContext): (progress: ReplayProgress) => void {
  let logged = 0;
  return ({ requests }) => {
    if (requests - logged < REQUESTS_PER_LOG_LINE) return;
    logged = requests;
    runner.log(`replayed ${formatCount(requests)} requests`);
  };
}

function riskAnnotations({ changes }: DiffReport): Annotation[] {
  return changes.flatMap(({ kind, name, risks, place }) =>
    risks.map(({ code, message }) => ({
      severity: 'warning',
      title: code,
      text: `${kind} ${name} ${message}`,
      place,
    })),
  );
}

function errorAnnotations(diff: DiffReport): Annotation[] {
  return errorsIn(diff).map(({ kind, name, code, message, place }) => ({
    severity: 'error',
    title: code,
    text: `${kind} ${name} ${message}`,
    place,
  }));
}

async function checkRiskApproval(
  job: ActionContext,
  diff: DiffReport,
  head: CompiledProject,
): Promise<Partial<BaseComparison>> {
  const risks = riskAnnotations(diff).length;
  // Risks can hide in the part of a base that could not be read.
  if (risks === 0 && !diff.partial) return {};
  const label = job.inputs.optional('approval-label') ?? 'bylaw-approved';
  const named = `the label ${markdownCode(label)}`;
  let isOutdated = false;
  const isAccepted = await hasLabel(job, label, async (pull) => {
    if (!job.inputs.flag('strict')) return true;
    isOutdated = !(await coversRisks(job, pull, label, riskDigests(diff, head)));
    return !isOutdated;
  });
  if (isAccepted) return { note: `The risks are accepted with ${named}.` };
  const what = risks > 0 ? pluralize(risks, 'risk') : 'a change to a base that does not compile';
  return {
    failures: [`${what} ${risks > 1 ? 'need' : 'needs'} approval`],
    note: isOutdated
      ? `These risks are not on record as accepted. A reviewer who accepts them removes ${named} and adds it again.`
      : `A reviewer who accepts this adds ${named} to the pull request.`,
  };
}

async function compare(job: ActionContext, head: CompiledProject): Promise<BaseComparison> {
  const commit = await obtainBase(job);
  job.runner.log(commit ? `comparing with ${commit}` : 'there is no base, so everything is new');
  const access = { env: job.env, fetch: { token: workflowToken(job) } };
  const old: CompiledBase = commit
    ? await compileBase(job.dir, commit, access)
    : { base: undefined };
  const name = job.inputs.optional('replay');
  const replay = name ? { name, chunks: readRecording(job, name) } : undefined;
  const proofTimeoutMs = job.inputs.duration('proof-timeout');
  const diff = await diffProjects({
    ...old,
    head,
    replay,
    proofTimeoutMs,
    onProgress: progressLog(job),
  });
  const errors = errorsIn(diff).length;
  const failures = errors > 0 ? [`the change has ${pluralize(errors, 'error')}`] : [];
  const note = old.movedFrom && `The project has moved from ${markdownCode(old.movedFrom)}.`;
  return {
    diff,
    changed: old.base?.snapshot.id !== head.snapshot.id,
    failures,
    problems: [],
    note,
  };
}

/** The comment must report the failure, or that of an earlier run would look current. */
function failedComparison(error: unknown): BaseComparison {
  if (!(error instanceof BylawError)) throw error;
  const problem: Annotation = {
    severity: 'error',
    title: error.code,
    text: describeActionError(error),
  };
  return { changed: true, failures: ['the change could not be compared'], problems: [problem] };
}

/** Runs are never cancelled, so that of an older commit may finish last. */
async function isSuperseded({ github, event }: ActionContext, number: number): Promise<boolean> {
  return github.api.pulls
    .get({ ...github.repository, pull_number: number })
    .then(({ data }) => data.head.sha !== event.pull_request?.head.sha)
    .catch(() => false);
}

/** A comment that cannot be written never changes the verdict. */
async function postComment(job: ActionContext, report: ActionReport): Promise<void> {
  const pullRequest = job.event.pull_request?.number;
  if (pullRequest === undefined) return;
  if (await isSuperseded(job, pullRequest)) {
    job.runner.log('no comment: the pull request has a newer commit');
    return;
  }
  try {
    await upsertComment(job.github, {
      pullRequest,
      marker: markerFor('check', job.folder),
      text: renderComment(report),
      onlyUpdate: report.failures.length === 0 && report.diff?.changes.length === 0,
    });
  } catch (error) {
    const denied = 'no comment: the token is a fork\'s, or lacks "pull-requests: write"';
    if (isDenied(error)) job.runner.log(`${denied}. The job summary has the report`);
    else
      job.runner.report('warning', `The comment is not up to date: ${describeActionError(error)}`);
  }
}

export async function check(job: ActionContext): Promise<string[]> {
  const { inputs, runner, folder, event } = job;
  const failOn = inputs.oneOf('fail-on', ['error', 'risk']);
  // A malformed value is refused even if the change has no risk.
  inputs.flag('strict');
  const checked = await lintAndTest(job);
  const compared = checked.project && (await compare(job, checked.project).catch(failedComparison));
  const diff = compared?.diff;
  const approval =
    checked.project && diff && failOn === 'risk'
      ? await checkRiskApproval(job, diff, checked.project)
      : {};
  const commit = event.pull_request?.head.sha ?? job.env.GITHUB_SHA;
  const report: ActionReport = {
    ...checked,
    folder,
    diff,
    note: [compared?.note, approval.note].filter(Boolean).join(' '),
    problems: [...(compared?.problems ?? []), ...checked.problems],
    failures: [checked, compared, approval].flatMap((part) => part?.failures ?? []),
    footer: commit && `Checked at ${markdownCode(commit.slice(0, 12))}`,
  };
  runner.annotate(
    [...(diff ? [...errorAnnotations(diff), ...riskAnnotations(diff)] : []), ...report.problems],
    folder,
  );
  await runner.setOutput('changed', compared?.changed ?? true);
  await runner.summarize(renderReport(report, SUMMARY_BYTES));
  await postComment(job, report);
  return report.failures;
}
