import type { VNode } from 'preact';
import {
  Badge,
  Card,
  type Column,
  count,
  Empty,
  Field,
  relative,
  ShortId,
  sentence,
  Table,
  Time,
  useParameter,
} from '../../ui/index.ts';
import { type AssessedNode, type Fleet, WORST_FIRST } from './assess.ts';
import { STATES } from './wording.ts';

const COLUMNS: readonly Column<AssessedNode>[] = [
  {
    title: 'Node',
    cell: ({ id, inCanary, version }) => (
      <>
        <strong class="fleet-node" title={`Bylaw ${version}`}>
          {id}
        </strong>{' '}
        {inCanary && <Badge>canary</Badge>}
      </>
    ),
  },
  {
    title: 'State',
    cell: ({ state, reason }) => (
      <>
        <Badge tone={STATES[state].tone}>{STATES[state].label}</Badge>
        {reason && <p class="small prose fleet-reason">{sentence(reason)}</p>}
      </>
    ),
  },
  {
    title: 'Desired',
    cell: ({ desiredSnapshotId: id }) =>
      id ? <ShortId id={id} /> : <span class="muted">unknown</span>,
  },
  { title: 'Applied', cell: (node) => <ShortId id={node.appliedSnapshotId} /> },
  { title: 'Since', cell: ({ appliedAt }) => appliedAt && <Time at={appliedAt} /> },
  { title: 'Heartbeat', cell: ({ silentMs }) => <span class="nowrap">{relative(-silentMs)}</span> },
];

const STATE_CHOICES = WORST_FIRST.map((state) => [state, STATES[state].label] as const);
const FEW_NODES = 10;

export function Nodes({ fleet }: { readonly fleet: Fleet }): VNode {
  const [search, setSearch] = useParameter('q');
  const [state, setState] = useParameter('state');
  const wanted = search.trim().toLowerCase();
  const rows = fleet.nodes.filter(
    (node) =>
      (!state || node.state === state) &&
      `${node.id} ${node.appliedSnapshotId} ${node.reason ?? ''}`.toLowerCase().includes(wanted),
  );
  const channels = [...new Set(fleet.otherChannels.map(({ channel }) => channel ?? '--dev'))];
  return (
    <Card
      title="Nodes"
      description={`All that share a database with ${fleet.self.id}, the worst first.`}
    >
      {(fleet.nodes.length > FEW_NODES || search || state) && (
        <div class="toolbar">
          <Field
            label="Search nodes"
            type="search"
            placeholder="Id, snapshot or error"
            value={search}
            onChange={setSearch}
          />
          <Field
            label="State"
            options={[['', 'Any'], ...STATE_CHOICES]}
            value={state}
            onChange={setState}
          />
        </div>
      )}
      {channels.length > 0 && (
        <p class="muted">
          Not counted: {count(fleet.otherChannels.length, 'node')} on {channels.join(', ')}.
        </p>
      )}
      {rows.length > 0 ? (
        <Table
          label="Nodes"
          columns={COLUMNS}
          rows={rows}
          rowKey={(node) => node.instance}
          step={25}
        />
      ) : (
        <Empty icon="search" title="No node matches" />
      )}
    </Card>
  );
}
