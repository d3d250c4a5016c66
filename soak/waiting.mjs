import { setTimeout } from 'node:timers/promises';

export const PATIENCE_MS = 120_000;

/** Does not keep a soak that has failed from ending. */
export const pause = (ms) => setTimeout(Math.max(0, ms), undefined, { ref: false });

/** Resolves to the first truthy value of `read`, or to undefined. The checks judge what is missing. */
export async function waitFor(read, intervalMs = 50) {
  for (const end = Date.now() + PATIENCE_MS; Date.now() < end; await pause(intervalMs)) {
    const value = await read();
    if (value) return value;
  }
}
