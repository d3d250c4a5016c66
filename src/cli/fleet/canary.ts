import { formatCount } from '../../base/text.ts';
import { fleetCanary } from '../../runtime/fleet/canary/fleet-canary.ts';
import {
  type CanaryRates,
  type CanaryReport,
  formatRate,
} from '../../runtime/fleet/canary/report.ts';
import type { CanaryThresholds } from '../../runtime/fleet/canary/thresholds.ts';
import { formatTable } from '../output/format-table.ts';
import { progressLine } from '../output/progress-line.ts';
import { printJson, printProgress, printResult } from '../output/terminal.ts';
import { fleetRequestOf, type StatusFlags, shortId } from './status.ts';

function printReport(report: CanaryReport): void {
  const { verdict, reasons, channel, sequence, percent, policies } = report;
  printResult(`${channel} is at sequence ${sequence}, with a canary on ${percent}% of nodes`);
  const sides = (['canary', 'stable'] as const).map((name) => {
    const { snapshotId, nodes, decisions, blockRate, faultRate } = report[name];
    const counts = [nodes.length, decisions].map(formatCount);
    return [name, shortId(snapshotId), ...counts, formatRate(blockRate), formatRate(faultRate)];
  });
  const heading = ['SIDE', 'RUNS', 'NODES', 'DECISIONS', 'BLOCKS', 'FAULTS'];
  printResult(`\n${formatTable([heading, ...sides])}\n`);
  if (policies.length > 0) {
    const rows = policies.map(({ policy, canary, stable }) => {
      const change = (rate: keyof CanaryRates): string =>
        `${formatRate(stable[rate])} to ${formatRate(canary[rate])}`;
      return [policy, change('blockRate'), change('faultRate')];
    });
    printResult(`${formatTable([['POLICY', 'BLOCKS', 'FAULTS'], ...rows])}\n`);
  }
  const lines = reasons.length > 0 ? reasons : ['no rise is beyond both its limit and chance'];
  printResult(`${verdict.toUpperCase()}: ${lines.join('\n  ')}`);
}

export async function showCanary(flags: StatusFlags & CanaryThresholds): Promise<void> {
  const { minDecisions, maxFaultIncrease, maxBlockIncrease } = flags;
  const progress = progressLine();
  let rounds = 0;
  const report = await fleetCanary({
    ...(await fleetRequestOf(flags)),
    minDecisions,
    maxFaultIncrease,
    maxBlockIncrease,
    onProgress: ({ reasons }) => {
      const line = `waiting: ${reasons[0]}`;
      if (rounds++ === 0) printProgress(line);
      else progress.update(() => line);
    },
  }).finally(progress.clear);
  if (report.verdict !== 'healthy') process.exitCode = 1;
  if (flags.format === 'json') printJson(report);
  else printReport(report);
}
