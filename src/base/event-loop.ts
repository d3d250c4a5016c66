import { setImmediate } from 'node:timers/promises';

let last: Promise<void> = Promise.resolve();

/** Long reads take turns: however many run, requests are served between any two of their pages. */
export function yieldToRequests(): Promise<void> {
  last = last.then(() => setImmediate());
  return last;
}
