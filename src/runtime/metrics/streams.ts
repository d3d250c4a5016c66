import { STREAM_NAMES } from '../audit/streams/selection.ts';
import type { Streams } from '../audit/streams/streams.ts';
import { counter, gauge, type MetricFamily } from './family.ts';
import { LabelCounter } from './label-counter.ts';

export function streamFamilies(streams: Streams): MetricFamily[] {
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
