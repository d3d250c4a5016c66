import { BylawError } from '../base/errors.ts';
import { LIMITS } from '../model/limits.ts';
import { parseCanaryPercent } from '../release/canary.ts';
import { parseSigningKey, parseTrustedKeys } from '../release/keys.ts';
import { findProvenance } from '../release/provenance.ts';
import { type Publication, type PublishRequest, publishSnapshot } from '../release/publish.ts';
import { checkChannelName } from '../release/statement.ts';
import { markdownCode, safeLine } from '../review/output/markdown.ts';
import { createPublishGuard } from '../review/publish-guard.ts';
import { accessForWaiting, checkFleet } from './fleet.ts';
import type { ActionContext } from './job.ts';
import { lintAndTest } from './lint-and-test.ts';
import { openInputRegistry } from './registry.ts';
import { COMMENT_BYTES, renderReport, SUMMARY_BYTES } from './report.ts';

const DEFAULT_CHANNEL = 'production';
const KEY_HELP = 'pass a secret that holds the text of the .key file from bylaw keygen';

function justificationOf({ inputs, event }: ActionContext): string {
  const [first = '', ...rest] = (event.head_commit?.message ?? '').split(/[\r\n]+/);
  // GitHub's merge commits have the pull request's title below a subject that says little.
  const merged = /^Merge pull request (#\d+) /.exec(first)?.[1];
  const subject = merged && rest[0] ? `${rest[0]} (${merged})` : first;
  const derived = subject || event.pull_request?.title || `${event.name} in GitHub Actions`;
  return inputs.optional('reason') ?? safeLine(derived, LIMITS.justificationCharacters / 2);
}

function channelOf({ inputs, event }: ActionContext): string {
  const channel = inputs.optional('channel') ?? DEFAULT_CHANNEL;
  checkChannelName(channel);
  if (channel !== DEFAULT_CHANNEL || !(event.pull_request || event.merge_group)) return channel;
  throw new BylawError('USAGE_ERROR', `a change that is not merged cannot go to ${channel}`, {
    help: 'publish on push, or name another channel for previews',
  });
}

function rolloutOf({ inputs }: ActionContext): Pick<PublishRequest, 'canaryPercent' | 'trusted'> {
  const [canary, trust] = [inputs.optional('canary'), inputs.optional('trust')];
  return {
    canaryPercent: canary ? parseCanaryPercent(canary, 'the input "canary"') : undefined,
    trusted: trust ? parseTrustedKeys(trust, 'the input "trust"') : [],
  };
}

function describePublication({ outcome, release }: Publication, code = markdownCode): string {
  const { channel, sequence, snapshotId, canary } = release.statement;
  const verb = { published: 'Published', unchanged: 'Unchanged', repaired: 'Restored' }[outcome];
  const share = canary ? ` It is a canary, for ${canary.percent}% of the nodes.` : '';
  return `${verb}: ${code(canary?.snapshotId ?? snapshotId)} is sequence ${sequence} of ${code(channel)}.${share}`;
}

export async function publish(job: ActionContext): Promise<string[]> {
  const { inputs, runner, folder } = job;
  const channel = channelOf(job);
  const registry = openInputRegistry(job);
  const key = parseSigningKey(inputs.required('key', KEY_HELP), 'the input "key"');
  const rollout = rolloutOf(job);
  const access = accessForWaiting(job);
  const allowForbidden = inputs.oneOf('allow-forbidden', ['false', 'true']) === 'true';

  const checked = await lintAndTest(job);
  const { project, problems, failures } = checked;
  runner.annotate(problems, folder);
  let publication: Publication | undefined;
  if (project && failures.length === 0) {
    publication = await publishSnapshot({
      ...rollout,
      registry,
      key,
      channel,
      snapshot: project.snapshot,
      guard: createPublishGuard(project.snapshot, {
        allowForbidden,
        reason: inputs.optional('reason'),
      }),
      justification: justificationOf(job),
      provenance: await findProvenance(job.dir, job.env),
    });
    runner.log(describePublication(publication, String));
    for (const text of publication.warnings) {
      runner.report('warning', text);
      problems.push({ severity: 'warning', title: 'publish', text });
    }
  }
  await runner.setOutput('changed', (publication?.outcome ?? 'unchanged') !== 'unchanged');
  let note = publication ? describePublication(publication) : 'Nothing was published.';
  if (publication && access) {
    const trust = [key, ...(rollout.trusted ?? [])];
    const fleet = await checkFleet(job, { ...access, registry, channel, trust });
    note += `\n\n${fleet.render(COMMENT_BYTES)}`;
    failures.push(...fleet.failures.map((failure) => `after publishing, ${failure}`));
  }
  await runner.summarize(renderReport({ ...checked, folder, note }, SUMMARY_BYTES));
  return failures;
}
