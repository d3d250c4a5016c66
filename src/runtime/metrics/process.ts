import { VERSION } from '../../base/package.ts';
import { counter, gauge, type MetricFamily } from './family.ts';

/**
 * Process metrics under their standard names. prom-client's default set would keep samplers running
 * between scrapes.
 */
export function processFamilies(nodeId: string): MetricFamily[] {
  return [
    gauge('bylaw_node_info', 'The id and version of this node.', () => [
      { labels: { node: nodeId, version: VERSION }, value: 1 },
    ]),
    counter('process_cpu_seconds_total', 'User and system CPU time.', () => {
      const { user, system } = process.cpuUsage();
      return (user + system) / 1e6;
    }),
    gauge('process_resident_memory_bytes', 'Resident memory.', () => process.memoryUsage.rss()),
    gauge(
      'process_start_time_seconds',
      'When the process started.',
      () => performance.timeOrigin / 1000,
    ),
    gauge(
      'nodejs_heap_size_used_bytes',
      'JavaScript heap in use.',
      () => process.memoryUsage().heapUsed,
    ),
    counter(
      'nodejs_eventloop_active_seconds_total',
      'Time that the event loop was busy.',
      () => performance.eventLoopUtilization().active / 1000,
    ),
  ];
}
