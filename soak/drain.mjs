import { waitFor } from './waiting.mjs';

const LOOK_MS = 300;
/** Workflows have deadlines and ticks go stale, so the clocks must not run away. */
const MOST_SKIPPED_MS = 600_000;

/**
 * Waits for a tick from after the faults, and then for every job, those of dead nodes too. Gives the
 * jobs that are left. With `skipWaits`, the clocks move on whenever the jobs only wait for their time.
 */
export async function drain({ cluster, database, services }, { healedAt, skipWaits }) {
  await waitFor(() => services.received.some(({ body }) => Date.parse(body.tick) > healedAt));
  let [jobs, skippedMs] = [[], 0];
  await waitFor(async () => {
    const before = new Set(jobs.map((job) => JSON.stringify(job)));
    jobs = await database.jobsLeft();
    const isStill = jobs.length > 0 && jobs.every((job) => before.has(JSON.stringify(job)));
    const waitsMs = jobs.map(({ runAt }) => runAt - Date.now() - skippedMs);
    if (skipWaits && isStill && skippedMs < MOST_SKIPPED_MS && waitsMs.every((ms) => ms > 0)) {
      const ms = Math.max(...waitsMs);
      cluster.skip(ms);
      skippedMs += ms;
    }
    return jobs.length === 0;
  }, LOOK_MS);
  return jobs;
}
