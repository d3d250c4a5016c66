import { STREAM_NAMES } from '../audit/streams/selection.ts';
import type { Streams } from '../audit/streams/streams.ts';
import type { Trail } from '../audit/trail.ts';
import { BREAKER_STATES, type Breakers } from '../outbound/breaker.ts';
import type { SnapshotSource } from '../snapshots/snapshot-source.ts';
import type { Jobs } from '../store/jobs/jobs.ts';
import type { Store } from '../store/store.ts';
import { diskFamilies } from './disk.ts';
import { counter, gauge, type MetricFamily } from './family.ts';
import { LabelCounter } from './label-counter.ts';
import { Metrics } from './metrics.ts';
import type { DecisionObserver } from './observer.ts';
import { processFamilies } from './process.ts';
import { poolFamilies, storeFamilies } from './store.ts';
import { syncFamilies } from './sync.ts';

export interface MetricSources {
  readonly nodeId: string;
  readonly dataFolder: string;
  readonly source: SnapshotSource;
  readonly store: Store;
  readonly trail: Trail;
  readonly jobs: Jobs;
  readonly streams: Streams;
  readonly breakers: Breakers;
  readonly observers: readonly DecisionObserver[];
}

export function nodeMetrics(node: MetricSources): Metrics {
  const metrics = new Metrics();
  metrics.decisions.observers = node.observers;
  metrics.add([
    gauge('bylaw_ready', '1 when the node can decide.', () =>
      Number((node.source.whyNotReady() ?? node.store.whyNotReady()) === undefined),
    ),
  ]);
  metrics.add(syncFamilies(node.source));
  metrics.add(storeFamilies(node.jobs));
  metrics.add(poolFamilies(node.store));
  metrics.add(diskFamilies(node.dataFolder));
  metrics.add(trailFamilies(node.trail));
  metrics.add(streamFamilies(node.streams));
  metrics.add(breakerFamilies(node.breakers));
  metrics.add(processFamilies(node.nodeId));
  return metrics;
}

function breakerFamilies(breakers: Breakers): MetricFamily[] {
  return [
    gauge('bylaw_breaker_state', '1 for the state that a circuit breaker is in.', () =>
      breakers.list().flatMap(({ breaker, ...labels }) =>
        BREAKER_STATES.map((state) => ({
          labels: { ...labels, state },
          value: Number(breaker.state === state),
        })),
      ),
    ),
    counter('bylaw_breaker_opened_total', 'The times that a circuit breaker opened.', () =>
      breakers.list().map(({ breaker, ...labels }) => ({ labels, value: breaker.timesOpened })),
    ),
  ];
}

function streamFamilies(streams: Streams): MetricFamily[] {
  return [
    gauge('bylaw_streams_open', 'Open event streams.', () => {
      const open = new LabelCounter('stream', STREAM_NAMES);
      for (const { selection } of streams.open) open.add(selection.name);
      return open.samples();
    }),
    counter('bylaw_stream_readers_dropped_total', 'Readers dropped for falling behind.', () =>
      Object.entries(streams.dropped).map(([reason, value]) => ({ labels: { reason }, value })),
    ),
  ];
}

function trailFamilies({ writer }: Trail): MetricFamily[] {
  const { counts } = writer;
  return [
    counter('bylaw_audit_records_total', 'Audit records committed.', () => counts.written),
    gauge(
      'bylaw_audit_records_waiting',
      'Writes that are not committed yet.',
      () => writer.waiting,
    ),
    counter('bylaw_audit_write_failures_total', 'Commits that failed.', () => counts.failures),
    counter(
      'bylaw_audit_records_dropped_total',
      'Records lost to a full buffer.',
      () => counts.dropped,
    ),
  ];
}
