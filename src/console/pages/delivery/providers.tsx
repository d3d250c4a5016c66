import type { VNode } from 'preact';
import type { ProviderStatus } from '../../../notifications/sending/provider-statuses.ts';
import { getAll } from '../../api/client.ts';
import { useData } from '../../api/use-data.ts';
import {
  Badge,
  Card,
  type Column,
  count,
  Empty,
  Link,
  Loaded,
  Table,
  Time,
} from '../../ui/index.ts';
import { Lines, REFRESH_MS } from './cells.tsx';

const BREAKERS = {
  open: { tone: 'bad', text: 'Open: not sending', rank: 0 },
  half_open: { tone: 'warn', text: 'Half open: trying', rank: 1 },
  closed: { tone: undefined, text: 'Closed: sending', rank: 2 },
} as const;

function SuccessRate({ of: rate }: { readonly of: number }): VNode {
  const trouble = rate < 0.5 ? 'bad' : 'warn';
  return <Badge tone={rate < 0.95 ? trouble : 'good'}>{Math.floor(rate * 1000) / 10}%</Badge>;
}

const COLUMNS: readonly Column<ProviderStatus>[] = [
  {
    title: 'Provider',
    cell: ({ name, type }) => (
      <Lines note={type}>
        <strong>{name}</strong>
      </Lines>
    ),
  },
  {
    title: 'Breaker',
    cell: ({ breaker, fallback }) => (
      <Lines note={fallback ? `Falls back to ${fallback}` : undefined}>
        <Badge tone={BREAKERS[breaker].tone}>{BREAKERS[breaker].text}</Badge>
      </Lines>
    ),
  },
  {
    title: 'Success',
    cell: ({ successRate, calls }) => (
      <Lines note={count(calls, 'call')}>
        {successRate !== null && <SuccessRate of={successRate} />}
      </Lines>
    ),
  },
  {
    title: 'Latency',
    cell: ({ latencyMs: ms }) =>
      ms && (
        <Lines note={`p99 ${count(Math.round(ms.p99))} ms`}>
          p50 {count(Math.round(ms.p50))} ms
        </Lines>
      ),
  },
  { title: 'Queued', alignEnd: true, cell: ({ queued }) => count(queued) },
  { title: 'Delayed', alignEnd: true, cell: ({ delayed }) => count(delayed) },
  {
    title: 'Dead letters',
    alignEnd: true,
    cell: ({ name, deadLetters }) =>
      deadLetters === 0 ? (
        '0'
      ) : (
        <Link to={`/delivery?view=dead-letters&provider=${encodeURIComponent(name)}`}>
          {count(deadLetters)}
        </Link>
      ),
  },
  {
    title: 'Last error',
    cell: ({ lastError }) =>
      lastError && (
        <Lines note={lastError.message}>
          <Time at={lastError.at} />
        </Lines>
      ),
  },
];

function troubledFirst(one: ProviderStatus, other: ProviderStatus): number {
  const byBreaker = BREAKERS[one.breaker].rank - BREAKERS[other.breaker].rank;
  return byBreaker || Math.sign(other.deadLetters) - Math.sign(one.deadLetters);
}

export function ProvidersTab(): VNode {
  const data = useData(
    (signal) => getAll<ProviderStatus>('/v1/providers', { signal }),
    [],
    REFRESH_MS,
  );
  return (
    <Card
      title="Provider health"
      description="Breakers and calls are this node's. Queued, delayed and dead messages are the fleet's."
    >
      <Loaded data={data} what="the providers">
        {(providers) =>
          providers.length === 0 ? (
            <Empty icon="delivery" title="No providers">
              Add a <code>Provider</code> document to send to Slack, email, a webhook and more.
            </Empty>
          ) : (
            <Table
              label="Providers"
              columns={COLUMNS}
              rows={providers.toSorted(troubledFirst)}
              rowKey={({ name }) => name}
            />
          )
        }
      </Loaded>
    </Card>
  );
}
