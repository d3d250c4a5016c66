import type { Trail } from '../audit/trail.ts';
import { counter, gauge, type MetricFamily } from './family.ts';

export function trailFamilies({ writer }: Trail): MetricFamily[] {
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
