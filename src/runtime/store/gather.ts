import { setImmediate as nextTurn, setTimeout as pause } from 'node:timers/promises';

/** A commit costs as much as a dozen writes, so a batch with fewer than this waits longer. */
const FULL_BATCH = 32;
const [FULL_BATCH_WAIT_MS, SMALL_BATCH_WAIT_MS] = [2, 8];
const PAUSE_MS = 1;

/**
 * Delays a commit while each turn of the event loop brings more writes to share it, which happens
 * only on a busy node. A lone caller waits one turn. With `expectsMore`, a turn takes a millisecond,
 * so that callers who were answered together come back in time to stay together.
 */
export async function gatherWrites(countWaiting: () => number, expectsMore = false): Promise<void> {
  const startedAt = performance.now();
  for (let seen = 0; seen < countWaiting(); ) {
    seen = countWaiting();
    const limitMs = seen < FULL_BATCH ? SMALL_BATCH_WAIT_MS : FULL_BATCH_WAIT_MS;
    if (performance.now() - startedAt >= limitMs) return;
    await (expectsMore && seen < FULL_BATCH ? pause(PAUSE_MS) : nextTurn());
  }
}
