import { withDeadline } from '../../base/deadline.ts';
import type { QueueDepth } from '../store/jobs/job.ts';
import type { Jobs } from '../store/jobs/jobs.ts';
import { gauge, type MetricFamily, type Sample } from './family.ts';
import { LabelCounter } from './label-counter.ts';

/** Well within the time-out of a scrape, which must answer with the database down. */
const QUERY_TIMEOUT_MS = 1000;

export function storeFamilies(jobs: Jobs): MetricFamily[] {
  // The metrics of one scrape share a query. Undefined means that it failed.
  let reading: Promise<QueueDepth[] | undefined> | undefined;
  const depths = (): Promise<QueueDepth[] | undefined> => {
    reading ??= withDeadline(jobs.depths(), QUERY_TIMEOUT_MS, () => new Error('no answer'))
      .catch(() => undefined)
      .finally(() => {
        reading = undefined;
      });
    return reading;
  };
  const byQueue = (count: 'depth' | 'due') => async (): Promise<Sample[]> => {
    const tally = new LabelCounter('queue');
    for (const row of (await depths()) ?? []) tally.add(row.queue, row[count]);
    return tally.samples();
  };
  return [
    gauge('bylaw_database_up', '1 when the database answered this scrape.', async () =>
      Number((await depths()) !== undefined),
    ),
    gauge('bylaw_jobs', 'Jobs that are due, running or scheduled for later.', byQueue('depth')),
    gauge('bylaw_jobs_due', 'Jobs that are due and that no node has started.', byQueue('due')),
  ];
}
