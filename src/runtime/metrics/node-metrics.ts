import type { Streams } from '../audit/streams/streams.ts';
import type { Trail } from '../audit/trail.ts';
import type { Breakers } from '../outbound/breaker.ts';
import type { SnapshotSource } from '../snapshots/snapshot-source.ts';
import type { Jobs } from '../store/jobs/jobs.ts';
import { breakerFamilies } from './breakers.ts';
import { Metrics } from './metrics.ts';
import { processFamilies } from './process.ts';
import { storeFamilies } from './store.ts';
import { streamFamilies } from './streams.ts';
import { syncFamilies } from './sync.ts';
import { trailFamilies } from './trail.ts';

export interface MetricSources {
  readonly nodeId: string;
  readonly source: SnapshotSource;
  readonly trail: Trail;
  readonly jobs: Jobs;
  readonly streams: Streams;
  readonly breakers: Breakers;
}

export function nodeMetrics(node: MetricSources): Metrics {
  const metrics = new Metrics();
  metrics.add(syncFamilies(node.source));
  metrics.add(storeFamilies(node.jobs));
  metrics.add(trailFamilies(node.trail));
  metrics.add(streamFamilies(node.streams));
  metrics.add(breakerFamilies(node.breakers));
  metrics.add(processFamilies(node.nodeId));
  return metrics;
}
