import { setImmediate as nextTurn } from 'node:timers/promises';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { gatherWrites } from '../../../src/runtime/store/gather.ts';

beforeEach(() => vi.useFakeTimers({ toFake: ['performance'] }));
afterEach(() => vi.useRealTimers());

/** Each turn takes a millisecond and brings some writes. Gives how many a batch then has. */
async function gathered(arrivals) {
  let waiting = 1;
  const gathering = gatherWrites(() => waiting).then(() => waiting);
  for (const count of arrivals) {
    vi.advanceTimersByTime(1);
    waiting += count;
    await nextTurn();
  }
  return gathering;
}

test('a batch is committed after the first turn that brings nothing', async () => {
  expect(await gathered([0, 5, 5])).toBe(1);
  expect(await gathered([2, 2, 0, 5])).toBe(5);
});

test('a small batch waits 8 ms for writes that keep coming, and a full one 2 ms', async () => {
  expect(await gathered(Array(20).fill(1))).toBe(1 + 8);
  expect(await gathered(Array(20).fill(40))).toBe(1 + 2 * 40);
});
