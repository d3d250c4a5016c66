import type { VNode } from 'preact';
import type {
  CanaryRates,
  CanaryReport,
  CanarySide,
  PolicyDifference,
} from '../../../runtime/fleet/canary/report.ts';
import { get } from '../../api/client.ts';
import { useData } from '../../api/use-data.ts';
import { Card, type Column, count, Loading, Notice, ShortId, Table } from '../../ui/index.ts';
import type { Fleet } from './assess.ts';
import { summarizeCanary } from './canary-summary.ts';

const REFRESH_MS = 5000;
/** The node waits up to six seconds for the counts of the others. */
const TIMEOUT_MS = 15_000;

const percent = (rate: number): string => `${Number((rate * 100).toFixed(2))}%`;

const SIDE_COLUMNS: readonly Column<CanarySide & { name: string }>[] = [
  { title: 'Side', cell: ({ name }) => <strong>{name}</strong> },
  { title: 'Snapshot', cell: ({ snapshotId }) => <ShortId id={snapshotId} /> },
  { title: 'Nodes', alignEnd: true, cell: ({ nodes }) => count(nodes.length) },
  { title: 'Decisions', alignEnd: true, cell: ({ decisions }) => count(decisions) },
  { title: 'Blocked', alignEnd: true, cell: (one) => share(one.blocks, one.blockRate) },
  { title: 'Faulted', alignEnd: true, cell: (one) => share(one.faults, one.faultRate) },
];

function share(amount: number, rate: number): string {
  return amount === 0 ? '0' : `${count(amount)} (${percent(rate)})`;
}

function change(rate: keyof CanaryRates): (difference: PolicyDifference) => string {
  return ({ stable, canary }) =>
    stable[rate] === canary[rate]
      ? 'no change'
      : `${percent(stable[rate])} to ${percent(canary[rate])}`;
}

// No links: this node may not run the canary's policies.
const POLICY_COLUMNS: readonly Column<PolicyDifference>[] = [
  { title: 'Rose on the canary', cell: ({ policy }) => <strong class="prose">{policy}</strong> },
  { title: 'Blocked', alignEnd: true, cell: change('blockRate') },
  { title: 'Faulted', alignEnd: true, cell: change('faultRate') },
];

async function loadReport(stop: AbortSignal): Promise<CanaryReport | null> {
  const signal = AbortSignal.any([stop, AbortSignal.timeout(TIMEOUT_MS)]);
  const path = '/v1/fleet/canary/verdict';
  return (await get<{ report: CanaryReport | null }>(path, { signal })).report;
}

interface CanaryProps {
  readonly fleet: Fleet;
  /** Why `fleet` may be out of date. */
  readonly error: Error | undefined;
}

export function Canary({ fleet, error }: CanaryProps): VNode | null {
  const judged = useData(loadReport, [fleet.release?.sequence], REFRESH_MS);
  if (!fleet.release?.canary && !judged.value) return null;
  if (judged.value === undefined && !judged.error) {
    return (
      <Card title="Canary">
        <Loading what="the canary’s verdict" />
      </Card>
    );
  }
  const { tone, title, reasons, report } = summarizeCanary(
    judged.value,
    judged.error ?? error,
    fleet.release?.sequence,
  );
  return (
    <Card
      title="Canary"
      description={
        <>
          Judged by the nodes on this database, with the default thresholds. Before you promote it,
          run <code class="nowrap">bylaw fleet canary</code>.
        </>
      }
    >
      <Notice tone={tone} title={title}>
        <span class="prose">{reasons.join('\n')}</span>
      </Notice>
      {report && (
        <Table
          label="Sides of the canary"
          columns={SIDE_COLUMNS}
          rows={[
            { name: 'Canary', ...report.canary },
            { name: 'Stable', ...report.stable },
          ]}
          rowKey={({ name }) => name}
        />
      )}
      {report && report.policies.length > 0 && (
        <Table
          label="Policies that block or fault more"
          columns={POLICY_COLUMNS}
          rows={report.policies}
          rowKey={({ policy }) => policy}
          step={10}
        />
      )}
    </Card>
  );
}
