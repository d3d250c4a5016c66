import { BylawError } from '../base/errors.ts';
import { parseSigningKey, parseTrustedKeys } from '../release/keys.ts';
import { findProvenance } from '../release/provenance.ts';
import type { Publication, SigningRequest } from '../release/signing.ts';
import { checkChannelName } from '../release/statement.ts';
import { markdownCode } from '../review/output/markdown.ts';
import { checkFleet, type FleetAccess } from './fleet.ts';
import type { ActionContext } from './job.ts';
import { openInputRegistry } from './registry.ts';
import { COMMENT_BYTES } from './report.ts';

const DEFAULT_CHANNEL = 'production';
const KEY_HELP = 'pass a secret that holds the text of the .key file from bylaw keygen';

function channelOf({ inputs, event }: ActionContext): string {
  const channel = inputs.optional('channel') ?? DEFAULT_CHANNEL;
  checkChannelName(channel);
  if (channel !== DEFAULT_CHANNEL || !(event.pull_request || event.merge_group)) return channel;
  throw new BylawError('USAGE_ERROR', `a change that is not merged cannot go to ${channel}`, {
    help: 'publish on push, or name another channel for previews',
  });
}

/** What every mode that signs a release reads from the inputs. */
export async function signingRequestOf(job: ActionContext): Promise<SigningRequest> {
  const { inputs } = job;
  const trust = inputs.optional('trust');
  return {
    channel: channelOf(job),
    registry: openInputRegistry(job),
    key: parseSigningKey(inputs.required('key', KEY_HELP), 'the input "key"'),
    trusted: trust ? parseTrustedKeys(trust, 'the input "trust"') : [],
    provenance: await findProvenance(job.dir, job.env),
  };
}

function describePublication({ outcome, release }: Publication, code = markdownCode): string {
  const { channel, sequence, snapshotId, canary } = release.statement;
  const verb = { published: 'Published', unchanged: 'Unchanged', repaired: 'Restored' }[outcome];
  const share = canary ? ` It is a canary, for ${canary.percent}% of the nodes.` : '';
  return `${verb}: ${code(canary?.snapshotId ?? snapshotId)} is sequence ${sequence} of ${code(channel)}.${share}`;
}

/** Logs a release and, with `access`, waits for the nodes to apply it. `note` is Markdown. */
export async function followRelease(
  job: ActionContext,
  { registry, channel, key, trusted = [] }: SigningRequest,
  publication: Publication,
  access: FleetAccess | undefined,
): Promise<{ note: string; failures: string[] }> {
  const { runner } = job;
  runner.log(describePublication(publication, String));
  for (const text of publication.warnings) runner.report('warning', text);
  await runner.setOutput('changed', publication.outcome !== 'unchanged');
  await runner.setOutput('sequence', String(publication.release.statement.sequence));
  const note = describePublication(publication);
  if (!access) return { note, failures: [] };
  const fleet = await checkFleet(job, { ...access, registry, channel, trust: [key, ...trusted] });
  return {
    note: `${note}\n\n${fleet.render(COMMENT_BYTES)}`,
    failures: fleet.failures.map((failure) => `after publishing, ${failure}`),
  };
}
