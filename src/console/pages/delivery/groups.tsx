import type { VNode } from 'preact';
import type { MessageGroup } from '../../../model/notifications/message-group.ts';
import { useListing } from '../../api/use-listing.ts';
import { Card, type Column, count, Empty, Time } from '../../ui/index.ts';
import { PagedTable } from '../../ui/paged-table.tsx';
import { Lines, REFRESH_MS, Status, TENANT_COLUMN } from './cells.tsx';
import { useStatusFilter } from './status-filter.tsx';

const COLUMNS: readonly Column<MessageGroup>[] = [
  {
    title: 'Group',
    cell: ({ policy, values }) => (
      <Lines note={values?.join(', ')}>
        <strong>{policy}</strong>
      </Lines>
    ),
  },
  {
    title: 'Status',
    cell: ({ status, error }) => (
      <Lines note={error}>
        <Status of={status} />
      </Lines>
    ),
  },
  { title: 'Holds', cell: (group) => count(group.count, 'message') },
  { title: 'Provider', cell: ({ provider }) => provider },
  TENANT_COLUMN,
  { title: 'Opened', cell: ({ openedAt }) => <Time at={openedAt} /> },
  {
    title: 'Closes',
    cell: ({ status, closesAt }) => status === 'collecting' && <Time at={closesAt} />,
  },
];

export function GroupsTab(): VNode {
  const [status, filter] = useStatusFilter(['collecting', 'dispatched', 'suppressed']);
  const data = useListing<MessageGroup>('/v1/groups', { status }, REFRESH_MS);
  const empty = (
    <Empty title={status ? 'No group has this status' : 'No groups'}>
      A policy with the action <code>group</code> collects related messages, and sends them as one.
    </Empty>
  );
  return (
    <Card title="Groups" actions={filter}>
      <PagedTable label="Groups" data={data} columns={COLUMNS} empty={empty} />
    </Card>
  );
}
