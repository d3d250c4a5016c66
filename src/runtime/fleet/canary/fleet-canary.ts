// Judges a canary for `bylaw fleet canary` and the Action. On a node, counter.ts counts decisions.
// On the caller's side, gather.ts asks for the counts and verdict.ts compares the two sides.

import { usageError } from '../../../base/errors.ts';
import { noReleaseError, pullRelease } from '../../../release/pull.ts';
import { checkChannelName } from '../../../release/statement.ts';
import { checkNodeUrls } from '../node-client.ts';
import { repeatCheck } from '../repeat-check.ts';
import { snapshotIdOfProject } from '../status/fleet-status.ts';
import { surveyNodes } from '../status/survey.ts';
import { gatherCounts } from './gather.ts';
import type { CanaryReport, CanaryRequest } from './report.ts';
import { DEFAULT_THRESHOLDS } from './thresholds.ts';
import { buildCanaryReport } from './verdict.ts';

/**
 * Judges the channel's current canary, and asks again for up to `waitMs` while the verdict is
 * `waiting`. Trouble with a node is part of the report. Trouble with the project or the registry
 * throws, and so does a channel that has no canary, with USAGE_ERROR.
 */
export async function fleetCanary(request: CanaryRequest): Promise<CanaryReport> {
  const { registry, trust, channel, token, project, waitMs, onProgress } = request;
  const thresholds = {
    minDecisions: request.minDecisions ?? DEFAULT_THRESHOLDS.minDecisions,
    maxFaultIncrease: request.maxFaultIncrease ?? DEFAULT_THRESHOLDS.maxFaultIncrease,
    maxBlockIncrease: request.maxBlockIncrease ?? DEFAULT_THRESHOLDS.maxBlockIncrease,
  };
  checkChannelName(channel);
  const urls = checkNodeUrls(request.nodeUrls, token);
  const projectSnapshotId = project === undefined ? null : await snapshotIdOfProject(project);
  const check = async (): Promise<CanaryReport | undefined> => {
    const statement = (await pullRelease(registry, trust, channel))?.statement;
    if (!statement) throw noReleaseError(registry, channel);
    if (!statement.canary) return undefined;
    const release = { ...statement, canary: statement.canary };
    const survey = await surveyNodes(urls, token);
    const answering = urls.filter((url) => !survey.unanswered.some((one) => one.url === url));
    const counts = await gatherCounts(answering, token, release);
    return buildCanaryReport({ release, survey, counts, projectSnapshotId }, thresholds);
  };
  const report = await repeatCheck(check, {
    isPending: (latest) => latest?.verdict === 'waiting',
    waitMs,
    onProgress: (latest) => latest && onProgress?.(latest),
  });
  if (report) return report;
  throw usageError(
    `"${channel}" has no canary to judge`,
    'start one with publish --canary PERCENT',
  );
}
