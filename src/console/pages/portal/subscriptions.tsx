import type { VNode } from 'preact';
import type { ListedSubscription } from '../../../gateway/catalog/listing.ts';
import { escapeInvisible } from '../../ui/escape-invisible.ts';
import { Badge, Card, type Column, Empty, Table } from '../../ui/index.ts';
import { State, warningOf } from './lifecycle.tsx';

const TONES = { active: 'good', pending_approval: 'warn', suspended: 'bad' } as const;

const COLUMNS: readonly Column<ListedSubscription>[] = [
  {
    title: 'Subscription',
    cell: ({ name, app, key }) => (
      <>
        <strong>{name}</strong>
        <p class="muted small prose">
          {escapeInvisible(app)} · key {key}
        </p>
      </>
    ),
  },
  {
    title: 'Locked to',
    cell: (one) => (
      <>
        <div class="row">
          {one.api} {one.version} <State of={one.versionState} />
        </div>
        <p class="muted small portal-warning">{warningOf({ ...one, state: one.versionState })}</p>
      </>
    ),
  },
  { title: 'Plan', cell: ({ plan }) => plan },
  {
    title: 'Status',
    cell: ({ status, approvedBy }) => (
      <>
        <Badge tone={TONES[status]}>{status.replace('_', ' ')}</Badge>
        {approvedBy && <p class="muted small">Approved by {escapeInvisible(approvedBy)}</p>}
      </>
    ),
  },
  {
    title: 'Gateway',
    cell: ({ gatewayAcknowledged }) =>
      gatewayAcknowledged ? (
        <Badge tone="good">acknowledged</Badge>
      ) : (
        <Badge tone="warn" icon="clock">
          not acknowledged
        </Badge>
      ),
  },
];

export function Subscriptions({ all }: { readonly all: readonly ListedSubscription[] }): VNode {
  return (
    <Card
      title="Subscriptions"
      description="One is acknowledged once every live node is known to run it as it stands."
    >
      {all.length === 0 ? (
        <Empty title="No subscriptions that your key can see">
          Choose a plan under APIs to draft one. It appears here once it is merged and released.
        </Empty>
      ) : (
        <Table label="Subscriptions" columns={COLUMNS} rows={all} rowKey={({ name }) => name} />
      )}
    </Card>
  );
}
