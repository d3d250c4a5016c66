// Detects drift for `bylaw fleet status` and the Action: survey.ts asks the nodes what they run,
// and judge.ts compares that with the channel's release.

import { setTimeout as delay } from 'node:timers/promises';
import { BylawError } from '../../../base/errors.ts';
import { isError } from '../../../model/diagnostic.ts';
import { noReleaseError, pullRelease } from '../../../release/pull.ts';
import { checkChannelName } from '../../../release/statement.ts';
import { FLEET_LIMITS } from '../limits.ts';
import { checkNodeUrls } from '../node-client.ts';
import { buildFleetReport } from './judge.ts';
import { PolicyGaps } from './policy-gaps.ts';
import type { FleetReport, FleetStatusRequest, NodeReport } from './report.ts';
import { surveyNodes } from './survey.ts';

async function snapshotIdOfProject(dir: string): Promise<string> {
  const { compileProject } = await import('../../../compiler/compile-project.ts');
  const { snapshot, diagnostics } = await compileProject(dir);
  if (snapshot) return snapshot.id;
  const first = diagnostics.find(isError);
  const cause = first ? `: ${first.file}:${first.line}:${first.column} ${first.message}` : '';
  const help = 'bylaw lint shows every error';
  throw new BylawError('COMPILE_ERROR', `the project does not compile${cause}`, { help });
}

async function withPolicyGaps(report: FleetReport, gaps: PolicyGaps): Promise<FleetReport> {
  const nodes: NodeReport[] = [];
  for (const node of report.nodes) {
    const { desiredSnapshotId: desired, appliedSnapshotId: applied } = node;
    const lags = desired !== null && desired !== applied;
    nodes.push(lags ? { ...node, policies: await gaps.between(desired, applied) } : node);
  }
  return { ...report, nodes };
}

/**
 * Compares the project, the channel's release and what each node runs. Trouble with a node is
 * part of the report; trouble with the project or the registry throws.
 */
export async function fleetStatus(request: FleetStatusRequest): Promise<FleetReport> {
  const { registry, trust, channel, token, project, waitMs = 0, onProgress } = request;
  checkChannelName(channel);
  const urls = checkNodeUrls(request.nodeUrls, token);
  const projectSnapshotId = project === undefined ? null : await snapshotIdOfProject(project);
  const gaps = new PolicyGaps(registry);
  const checkFleet = async (): Promise<FleetReport> => {
    const release = await pullRelease(registry, trust, channel);
    if (!release) throw noReleaseError(registry, channel);
    const survey = await surveyNodes(urls, token);
    return withPolicyGaps(buildFleetReport(survey, release.statement, projectSnapshotId), gaps);
  };

  const endsAt = performance.now() + waitMs;
  const leftMs = (): number => endsAt - performance.now();
  let report = await checkFleet();
  for (let round = 1; report.drift && leftMs() > 0; round++) {
    onProgress?.(report);
    // Slower as it goes on, since each round also asks the registry.
    await delay(Math.max(0, Math.min(FLEET_LIMITS.waitPauseMs * Math.min(round, 10), leftMs())));
    try {
      report = await checkFleet();
    } catch (error) {
      // A registry that answered once gets until the end of the wait to answer again.
      if (!(error instanceof BylawError) || leftMs() <= 0) throw error;
    }
  }
  return report;
}
