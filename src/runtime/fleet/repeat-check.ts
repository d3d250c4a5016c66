import { setTimeout as delay } from 'node:timers/promises';
import { BylawError } from '../../base/errors.ts';
import { FLEET_LIMITS } from './limits.ts';

interface Waiting<Report> {
  readonly isPending: (report: Report) => boolean;
  readonly waitMs?: number;
  readonly onProgress?: (report: Report) => void;
}

/** Checks once, and then again while the report is pending and there is time. */
export async function repeatCheck<Report>(
  check: () => Promise<Report>,
  { isPending, waitMs = 0, onProgress }: Waiting<Report>,
): Promise<Report> {
  const endsAt = performance.now() + waitMs;
  const leftMs = (): number => endsAt - performance.now();
  let report = await check();
  for (let round = 1; isPending(report) && leftMs() > 0; round++) {
    onProgress?.(report);
    // Slower as it goes on, since each round also asks the registry.
    await delay(Math.max(0, Math.min(FLEET_LIMITS.waitPauseMs * Math.min(round, 10), leftMs())));
    try {
      report = await check();
    } catch (error) {
      // A registry that answered once gets until the end of the wait to answer again.
      if (!(error instanceof BylawError) || leftMs() <= 0) throw error;
    }
  }
  return report;
}
