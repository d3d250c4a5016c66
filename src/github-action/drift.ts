import { messageOf } from '../base/errors.ts';
import { parseTrustedKeys } from '../release/keys.ts';
import { checkChannelName } from '../release/statement.ts';
import { markdownCode, safeLine } from '../review/output/markdown.ts';
import { markerFor } from './comment.ts';
import { checkFleet, type FleetCheck, fleetAccessOf } from './fleet.ts';
import { isDenied } from './github.ts';
import { syncIssue } from './issue.ts';
import type { ActionContext } from './job.ts';
import { openInputRegistry } from './registry.ts';
import { COMMENT_BYTES, SUMMARY_BYTES } from './report.ts';

const TRUST_HELP = 'pass the text of the .pub file of each key that may sign releases';
const FOOTER = '<sub>Bylaw keeps this issue current, and closes it when the fleet converges.</sub>';
/** Kept free for the heading, the footer and the marker. */
const FRAME_BYTES = 2000;

function render({ folder }: ActionContext, fleet: FleetCheck, bytes: number): string {
  const state = fleet.failures.length > 0 ? 'found drift' : 'found no drift';
  const heading = `### Bylaw ${state}${folder && ` (${markdownCode(folder)})`}`;
  return `${heading}\n\n${fleet.render(bytes - FRAME_BYTES)}`;
}

/** The issue is what people watch, so the step fails if it cannot be updated. */
async function reportInIssue(
  job: ActionContext,
  channel: string,
  fleet: FleetCheck,
): Promise<string[]> {
  const { github, runner, folder } = job;
  try {
    const change = await syncIssue(github, {
      marker: markerFor('drift', `${channel}:${folder}`),
      title: `Policy drift on ${channel}${folder && ` (${safeLine(folder, 80)})`}`,
      text: `${render(job, fleet, COMMENT_BYTES)}\n\n${FOOTER}`,
      isResolved: fleet.failures.length === 0,
    });
    if (change) runner.log(`issue ${change.number} ${change.outcome}`);
    return [];
  } catch (error) {
    const help = isDenied(error) ? '\nhelp: give the job the permission "issues: write"' : '';
    runner.report('error', `GitHub said: ${messageOf(error)}${help}`);
    return ['the drift issue could not be updated'];
  }
}

export async function drift(job: ActionContext): Promise<string[]> {
  const { inputs, runner, event } = job;
  // The last value counts, so a step that stops early never says that all is well.
  await runner.setOutput('drift', true);
  const channel = inputs.optional('channel') ?? 'production';
  checkChannelName(channel);
  // A change that is not merged is unpublished by design, so it must not affect the issue.
  const isProposed = Boolean(event.pull_request || event.merge_group);
  const fleet = await checkFleet(job, {
    ...fleetAccessOf(job),
    channel,
    registry: openInputRegistry(job),
    trust: parseTrustedKeys(inputs.required('trust', TRUST_HELP), 'the input "trust"'),
    project: isProposed ? undefined : job.dir,
  });
  await runner.summarize(render(job, fleet, SUMMARY_BYTES));
  return [...fleet.failures, ...(isProposed ? [] : await reportInIssue(job, channel, fleet))];
}
