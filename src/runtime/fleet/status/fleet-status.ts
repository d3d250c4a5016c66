// Detects drift for `bylaw fleet status` and the Action: survey.ts asks the nodes what they run,
// and judge.ts compares that with the channel's release.

import { BylawError } from '../../../base/errors.ts';
import { isError } from '../../../model/diagnostic.ts';
import { noReleaseError, pullRelease } from '../../../release/pull.ts';
import { checkChannelName } from '../../../release/statement.ts';
import { checkNodeUrls } from '../node-client.ts';
import { repeatCheck } from '../repeat-check.ts';
import { buildFleetReport } from './judge.ts';
import { PolicyGaps } from './policy-gaps.ts';
import type { FleetReport, FleetStatusRequest, NodeReport } from './report.ts';
import { surveyNodes } from './survey.ts';

export async function snapshotIdOfProject(dir: string): Promise<string> {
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
  const { registry, trust, channel, token, project, waitMs, onProgress } = request;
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
  return repeatCheck(checkFleet, { isPending: ({ drift }) => drift, waitMs, onProgress });
}
