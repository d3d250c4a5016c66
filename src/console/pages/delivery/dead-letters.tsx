import type { VNode } from 'preact';
import type { DeadLetter } from '../../../notifications/sending/dead-letter.ts';
import { post } from '../../api/client.ts';
import { useListing } from '../../api/use-listing.ts';
import { Button, Card, type Column, count, Empty, Time, useParameter } from '../../ui/index.ts';
import { PagedTable } from '../../ui/paged-table.tsx';
import { Lines, REFRESH_MS, TENANT_COLUMN } from './cells.tsx';
import { type ConfirmedChange, useChanges } from './changes.tsx';

const COLUMNS: readonly Column<DeadLetter>[] = [
  {
    title: 'Provider',
    cell: ({ provider, actionType }) => (
      <Lines note={actionType}>
        <strong>{provider}</strong>
      </Lines>
    ),
  },
  {
    title: 'Error',
    cell: ({ error, unreadable }) =>
      unreadable ? (
        'This node lacks the key that encrypted it.'
      ) : (
        <Lines note={error?.message}>{error?.kind.replaceAll('_', ' ')}</Lines>
      ),
  },
  TENANT_COLUMN,
  {
    title: 'Failed',
    cell: ({ failedAt, attempts }) => (
      <Lines note={count(attempts, 'attempt')}>
        <Time at={failedAt} />
      </Lines>
    ),
  },
];

function changesOf({ id, provider, dispatchId = id }: DeadLetter): ConfirmedChange[] {
  const path = `/v1/dead-letters/${encodeURIComponent(id)}`;
  return [
    {
      verb: 'Send again',
      consequence: `The message ${dispatchId} is queued for ${provider} under the running snapshot, with its old idempotency key.`,
      apply: () => post(`${path}/retry`),
      done: `Queued for ${provider}. If it fails again, it comes back here.`,
    },
    {
      verb: 'Discard',
      consequence: `The message ${dispatchId} is deleted, and ${provider} never gets it.`,
      destroys: true,
      apply: () => post(`${path}/discard`),
      done: `Discarded the message for ${provider}.`,
    },
  ];
}

export function DeadLettersTab(): VNode {
  const [provider, setProvider] = useParameter('provider');
  const data = useListing<DeadLetter>('/v1/dead-letters', { provider }, REFRESH_MS);
  const { propose, feedback } = useChanges({ roles: [] }, 'send or discard these', data.reload);
  const actions: Column<DeadLetter> = {
    title: 'Actions',
    alignEnd: true,
    cell: (letter) => (
      <div class="row delivery-actions">
        {changesOf(letter).map((change) => (
          <Button
            key={change.verb}
            kind={change.destroys ? 'quiet' : undefined}
            onClick={() => propose?.(change)}
          >
            {change.verb}
          </Button>
        ))}
      </div>
    ),
  };
  return (
    <Card
      title={provider ? `Dead letters of ${provider}` : 'Dead letters'}
      description="Messages that have failed for good."
      actions={provider && <Button onClick={() => setProvider('')}>Show all</Button>}
    >
      {feedback}
      <PagedTable
        label="Dead letters"
        data={data}
        columns={propose ? [...COLUMNS, actions] : COLUMNS}
        empty={
          <Empty icon="good" title="No dead letters">
            A message lands here when its provider refuses it, or its retries run out.
          </Empty>
        }
      />
    </Card>
  );
}
