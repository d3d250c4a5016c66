import type { VNode } from 'preact';
import type { TrackedEvent } from '../../../notifications/events/rows.ts';
import { send } from '../../api/client.ts';
import { useListing } from '../../api/use-listing.ts';
import { escapeInvisible } from '../../ui/escape-invisible.ts';
import { Badge, Button, Card, type Column, count, Empty, Time } from '../../ui/index.ts';
import { PagedTable } from '../../ui/paged-table.tsx';
import { Lines, REFRESH_MS, TENANT_COLUMN } from './cells.tsx';
import { type ConfirmedChange, useChanges } from './changes.tsx';
import { useStatusFilter } from './status-filter.tsx';

const COLUMNS: readonly Column<TrackedEvent>[] = [
  {
    title: 'Event',
    cell: ({ key, stateMachine }) => (
      <Lines note={stateMachine}>
        <strong>{escapeInvisible(key)}</strong>
      </Lines>
    ),
  },
  {
    title: 'State',
    cell: ({ state, endedAt }) => (
      <Badge tone={endedAt ? 'neutral' : 'info'}>{endedAt ? `${state} (final)` : state}</Badge>
    ),
  },
  TENANT_COLUMN,
  {
    title: 'Updated',
    cell: (event) => (
      <Lines note={count(event.count, 'dispatch', 'dispatches')}>
        <Time at={event.updatedAt} />
      </Lines>
    ),
  },
];

function moveOf(
  { key, state, namespace, tenant, stateMachine }: TrackedEvent,
  to: string,
): ConfirmedChange {
  const body = { to, namespace, tenant, stateMachine };
  return {
    verb: `Move to ${to}`,
    consequence: `The event “${key}” of ${tenant} goes from ${state} to ${to}.`,
    apply: () => send('PUT', `/v1/events/${encodeURIComponent(key)}/transition`, { body }),
    done: `Moved “${key}” to ${to}.`,
  };
}

export function EventsTab(): VNode {
  const [status, filter] = useStatusFilter(['open', 'ended']);
  const data = useListing<TrackedEvent>('/v1/events', { status }, REFRESH_MS);
  const { propose, feedback } = useChanges({ roles: ['client'] }, 'move events', data.reload);
  const moves: Column<TrackedEvent> = {
    title: 'Move to',
    alignEnd: true,
    cell: (event) =>
      event.nextStates.length > 0 && (
        <div class="row delivery-actions">
          {event.nextStates.map((to) => (
            <Button key={to} onClick={() => propose?.(moveOf(event, to))}>
              {to}
            </Button>
          ))}
        </div>
      ),
  };
  return (
    <Card title="Events" actions={filter}>
      {feedback}
      <PagedTable
        label="Events"
        data={data}
        columns={propose ? [...COLUMNS, moves] : COLUMNS}
        empty={
          <Empty title={status ? `No ${status} events` : 'No events'}>
            A policy with the action <code>track</code> opens an event in a state machine.
          </Empty>
        }
      />
    </Card>
  );
}
