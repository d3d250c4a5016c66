import { formatCount, pluralize } from '../../base/text.ts';
import { readTrustedKeys } from '../../release/keys.ts';
import { openRegistry } from '../../release/open-registry.ts';
import { sanitizeNodeText } from '../../runtime/fleet/fleet-node.ts';
import { fleetStatus } from '../../runtime/fleet/status/fleet-status.ts';
import {
  type FleetReport,
  type FleetStatusRequest,
  isSilent,
  type NodeReport,
  type PolicyGap,
} from '../../runtime/fleet/status/report.ts';
import { formatTable } from '../output/format-table.ts';
import { progressLine } from '../output/progress-line.ts';
import { painterFor, printJson, printProgress, printResult } from '../output/terminal.ts';

export interface StatusFlags {
  readonly registry: string;
  readonly trust: readonly string[];
  readonly node: readonly string[];
  readonly channel: string;
  readonly project?: string;
  readonly wait?: number;
  readonly format: string;
}

const MAX_LISTED_NAMES = 10;
/** In a larger fleet, only the nodes that need attention get a row. */
const MAX_HEALTHY_ROWS = 20;

const COLOURS = { in_sync: 'green', behind: 'yellow', failed: 'red', unreachable: 'red' } as const;

export const shortId = (id: string | null): string => id?.slice(0, 'sha256:'.length + 12) ?? '-';

function listNames(names: readonly string[]): string {
  const more =
    names.length > MAX_LISTED_NAMES
      ? ` and ${formatCount(names.length - MAX_LISTED_NAMES)} more`
      : '';
  return sanitizeNodeText(names.slice(0, MAX_LISTED_NAMES).join(', ')) + more;
}

function describeGap({ missing, outdated, extra }: PolicyGap): string[] {
  const lists = { lacks: missing, 'has another version of': outdated, 'still has': extra };
  const lines = Object.entries(lists).flatMap(([verb, names]) =>
    names.length > 0 ? `${verb}: ${listNames(names)}` : [],
  );
  return lines.length > 0 ? lines : ['its policies are the same; other documents differ'];
}

function rowsOf(node: NodeReport): string[][] {
  const { id, state, appliedSnapshotId, canary, reason, policies } = node;
  const painted = painterFor(process.stdout)(COLOURS[state], state);
  const [first = '', ...notes] = [
    ...(canary ? ['in the canary'] : []),
    ...(reason === null ? [] : [reason]),
    ...(policies ? describeGap(policies) : []),
  ];
  return [
    [id, painted, shortId(appliedSnapshotId), first],
    ...notes.map((note) => ['', '', '', note]),
  ];
}

function summarizeFleet({ nodes, channel, unpublished }: FleetReport): string {
  const inSync = formatCount(nodes.filter(({ state }) => state === 'in_sync').length);
  const fleet =
    nodes.length > 0
      ? `${inSync} of ${pluralize(nodes.length, 'node')} in sync`
      : `no node follows ${channel}`;
  return unpublished ? `${fleet}, and the project has unpublished changes` : fleet;
}

function printReport(report: FleetReport): void {
  const { channel, sequence, desiredSnapshotId, canary, nodes, otherChannels } = report;
  printResult(`${channel} is at sequence ${sequence}, ${desiredSnapshotId}`);
  if (canary) printResult(`canary on ${canary.percent}% of nodes: ${canary.snapshotId}`);
  if (report.unpublished) printResult(`the project compiles to ${report.projectSnapshotId}`);
  const drifting = nodes.filter(({ state }) => state !== 'in_sync');
  const shown = nodes.length - drifting.length > MAX_HEALTHY_ROWS ? drifting : nodes;
  if (shown.length > 0) {
    printResult(
      `\n${formatTable([['NODE', 'STATE', 'RUNS', 'NOTES'], ...shown.flatMap(rowsOf)])}\n`,
    );
  }
  if (otherChannels.length > 0) {
    const names = otherChannels.map((node) => `${node.id} (${node.channel ?? '--dev'})`);
    printResult(`on other channels, not counted: ${listNames(names)}`);
  }
  if (nodes.some(isSilent)) {
    printResult('if a silent node is gone for good, "bylaw fleet forget" takes it off the list');
  }
  printResult(`${report.drift ? 'DRIFT' : 'OK'}: ${summarizeFleet(report)}`);
}

export async function fleetRequestOf(
  flags: StatusFlags,
): Promise<Omit<FleetStatusRequest, 'onProgress'>> {
  return {
    registry: openRegistry(flags.registry),
    trust: await readTrustedKeys(flags.trust),
    channel: flags.channel,
    project: flags.project,
    nodeUrls: flags.node,
    token: process.env.BYLAW_TOKEN,
    waitMs: flags.wait,
  };
}

export async function showStatus(flags: StatusFlags): Promise<void> {
  const progress = progressLine();
  let rounds = 0;
  const report = await fleetStatus({
    ...(await fleetRequestOf(flags)),
    onProgress: (latest) => {
      const line = `waiting: ${summarizeFleet(latest)}`;
      if (rounds++ === 0) printProgress(line);
      else progress.update(() => line);
    },
  }).finally(progress.clear);
  if (report.drift) process.exitCode = 1;
  if (flags.format === 'json') printJson(report);
  else printReport(report);
}
