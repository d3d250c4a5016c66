import { LIMITS } from '../model/limits.ts';
import { parseCanaryPercent } from '../release/canary.ts';
import { publishSnapshot } from '../release/publish.ts';
import { safeLine } from '../review/output/markdown.ts';
import { createPublishGuard } from '../review/publish-guard.ts';
import { accessForWaiting } from './fleet.ts';
import type { ActionContext } from './job.ts';
import { lintAndTest } from './lint-and-test.ts';
import { renderReport, SUMMARY_BYTES } from './report.ts';
import { followRelease, signingRequestOf } from './signing.ts';

function justificationOf({ inputs, event }: ActionContext): string {
  const [first = '', ...rest] = (event.head_commit?.message ?? '').split(/[\r\n]+/);
  // GitHub's merge commits have the pull request's title below a subject that says little.
  const merged = /^Merge pull request (#\d+) /.exec(first)?.[1];
  const subject = merged && rest[0] ? `${rest[0]} (${merged})` : first;
  const derived = subject || event.pull_request?.title || `${event.name} in GitHub Actions`;
  return inputs.optional('reason') ?? safeLine(derived, LIMITS.justificationCharacters / 2);
}

export async function publish(job: ActionContext): Promise<string[]> {
  const { inputs, runner, folder } = job;
  await runner.setOutput('changed', false);
  const request = await signingRequestOf(job);
  const canary = inputs.optional('canary');
  const canaryPercent = canary ? parseCanaryPercent(canary, 'the input "canary"') : undefined;
  const access = accessForWaiting(job);
  const [allowForbidden, strict] = [inputs.flag('allow-forbidden'), inputs.flag('strict')];

  const checked = await lintAndTest(job);
  const { project, problems, failures } = checked;
  runner.annotate(problems, folder);
  let note = 'Nothing was published.';
  if (project && failures.length === 0) {
    const { snapshot } = project;
    const publication = await publishSnapshot({
      ...request,
      snapshot,
      canaryPercent,
      strict,
      checkout: { folder: job.dir, env: job.env },
      guard: createPublishGuard(snapshot, { allowForbidden, reason: inputs.optional('reason') }),
      justification: justificationOf(job),
    });
    for (const text of publication.warnings)
      problems.push({ severity: 'warning', title: 'publish', text });
    const followed = await followRelease(job, request, publication, access);
    note = followed.note;
    failures.push(...followed.failures);
  }
  await runner.summarize(renderReport({ ...checked, folder, note }, SUMMARY_BYTES));
  return failures;
}
