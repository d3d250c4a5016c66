import { BylawError, usageError } from '../base/errors.ts';
import { formatCount } from '../base/text.ts';
import { LIMITS } from '../model/limits.ts';
import { noReleaseError, pullRelease } from '../release/pull.ts';
import { promoteCanary, rollBack } from '../release/rollout.ts';
import { type SigningRequest, trustedKeysOf } from '../release/signing.ts';
import type { ReleaseStatement } from '../release/statement.ts';
import { markdownCode, safeLine } from '../review/output/markdown.ts';
import { fleetCanary } from '../runtime/fleet/canary/fleet-canary.ts';
import {
  type CanaryRates,
  type CanaryReport,
  type CanaryRequest,
  describeCanaryFigures,
  formatRate,
} from '../runtime/fleet/canary/report.ts';
import { parsePercentagePoints } from '../runtime/fleet/canary/thresholds.ts';
import { fleetAccessOf } from './fleet.ts';
import type { ActionContext } from './job.ts';
import { followRelease, signingRequestOf } from './signing.ts';

const DEFAULT_WAIT_MS = 1_800_000;
const MOVED_ON = 'the channel has moved on, so nothing was changed';

function canaryRequestOf(job: ActionContext, signing: SigningRequest): CanaryRequest {
  const { inputs } = job;
  const access = fleetAccessOf(job);
  if (access.nodeUrls.length === 0) {
    throw usageError('the input "nodes" is empty', 'give the URLs of the nodes to compare');
  }
  const points = (name: string): number | undefined => {
    const text = inputs.optional(name);
    return text === undefined ? undefined : parsePercentagePoints(text, `the input "${name}"`);
  };
  return {
    ...access,
    waitMs: access.waitMs ?? DEFAULT_WAIT_MS,
    registry: signing.registry,
    channel: signing.channel,
    trust: trustedKeysOf(signing),
    minDecisions: inputs.count('min-decisions'),
    maxFaultIncrease: points('max-fault-increase'),
    maxBlockIncrease: points('max-block-increase'),
  };
}

async function currentRelease({
  registry,
  trust,
  channel,
}: CanaryRequest): Promise<ReleaseStatement> {
  const release = await pullRelease(registry, trust, channel);
  if (release) return release.statement;
  throw noReleaseError(registry, channel);
}

/** The last report on the canary of `sequence`. Undefined once the channel has another release. */
async function awaitVerdict(
  { runner }: ActionContext,
  request: CanaryRequest,
  sequence: number,
): Promise<CanaryReport | undefined> {
  let lastProgress = '';
  const onProgress = (report: CanaryReport): void => {
    if (report.sequence !== sequence) throw new BylawError('CONFLICT', MOVED_ON);
    const progress = `waiting: ${report.reasons[0]}`;
    if (progress !== lastProgress) runner.log(progress);
    lastProgress = progress;
  };
  try {
    const report = await fleetCanary({ ...request, onProgress });
    return report.sequence === sequence ? report : undefined;
  } catch (error) {
    if ((await currentRelease(request)).sequence === sequence) throw error;
    return undefined;
  }
}

/** The figures come first, so that no long text can push them out. */
function justificationOf({ inputs }: ActionContext, report: CanaryReport): string {
  const figures = `The canary is ${report.verdict} (${describeCanaryFigures(report)})`;
  const parts = [figures, ...report.reasons, inputs.optional('reason')];
  return safeLine(parts.filter(Boolean).join('; '), LIMITS.justificationCharacters / 2);
}

function renderCanary(report: CanaryReport): string {
  const rates = ({ blockRate, faultRate }: CanaryRates): string =>
    `${formatRate(blockRate)} | ${formatRate(faultRate)}`;
  const rows = (['canary', 'stable'] as const).map((name) => {
    const side = report[name];
    return `| ${name} | ${formatCount(side.nodes.length)} | ${formatCount(side.decisions)} | ${rates(side)} |`;
  });
  const table = [
    '| Side | Nodes | Decisions | Blocks | Faults |',
    '| --- | --- | --- | --- | --- |',
    ...rows,
  ];
  return [...table, '', ...report.reasons.map((reason) => `- ${markdownCode(reason)}`)].join('\n');
}

/** Only a promotion passes, or a channel that has no canary. */
export async function canary(job: ActionContext): Promise<string[]> {
  const { inputs, runner } = job;
  await runner.setOutput('changed', false);
  const signing = await signingRequestOf(job);
  const request = canaryRequestOf(job, signing);
  const expected = inputs.count('if-sequence');
  const { sequence, canary: running } = await currentRelease(request);
  const isExpected = (expected ?? sequence) === sequence;
  if (isExpected && !running) {
    await runner.summarize(`### Bylaw found no canary\n\nSequence ${sequence} is for every node.`);
    return [];
  }
  const report = isExpected ? await awaitVerdict(job, request, sequence) : undefined;
  if (!report) {
    await runner.summarize(`### Bylaw failed: ${MOVED_ON}`);
    return [MOVED_ON];
  }
  await runner.setOutput('verdict', report.verdict);
  if (report.verdict === 'waiting') {
    const failure = 'no verdict came in time, so the canary is still running';
    await runner.summarize(`### Bylaw failed: ${failure}\n\n${renderCanary(report)}`);
    return [failure];
  }

  const isHealthy = report.verdict === 'healthy';
  const justification = justificationOf(job, report);
  runner.log(justification);
  // The registry gives the next sequence to one writer, so no release can slip in after this check.
  const change = { ...signing, justification, ifSequence: sequence };
  const publication = await (isHealthy ? promoteCanary : rollBack)(change);
  await runner.setOutput('snapshot-id', publication.release.statement.snapshotId);
  const { note } = await followRelease(job, signing, publication, undefined);
  const heading = isHealthy ? 'promoted the canary' : 'rolled the canary back';
  await runner.summarize(`### Bylaw ${heading}\n\n${note}\n\n${renderCanary(report)}`);
  return isHealthy ? [] : ['the canary was unhealthy and is rolled back, so revert its change'];
}
