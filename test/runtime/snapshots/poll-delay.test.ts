import { expect, it, onTestFinished, vi } from 'vitest';
import { RegistryError } from '../../../src/release/remote.ts';
import { findRetryAfter, pollDelay } from '../../../src/runtime/snapshots/poll-delay.ts';
import { Poller } from '../../../src/runtime/snapshots/poller.ts';

it.each([
  [{ pollMs: 5000, failures: 0 }, 5000, 4000],
  [{ pollMs: 5000, failures: 1 }, 10_000, 5000],
  [{ pollMs: 5000, failures: 5000 }, 40_000, 20_000],
  [{ pollMs: 100, failures: 50 }, 800, 400],
  [{ pollMs: 30_000, failures: 9 }, 60_000, 30_000],
  [{ pollMs: 600_000, failures: 9 }, 600_000, 480_000],
  [{ pollMs: 5000, failures: 9, maxStaleMs: 30_000 }, 15_000, 7500],
  [{ pollMs: 100, failures: 1, retryAfterMs: 10_000 }, 10_000, 12_000],
  [{ pollMs: 100, failures: 1, retryAfterMs: 1e12 }, 300_000, 360_000],
])('%j waits between %i and %i ms', (timing, one, other) => {
  expect([pollDelay(timing, 0), pollDelay(timing, 1)]).toEqual([one, other]);
});

it('finds the delay that a wrapped error asks for', () => {
  const cause = new RegistryError('busy', { retryAfterMs: 7 });
  expect([new Error('', { cause }), new Error('')].map(findRetryAfter)).toEqual([7, undefined]);
});

it('backs off, and is back at its pace after a poll that was asked for', async () => {
  vi.useFakeTimers({ now: 0 });
  onTestFinished(() => vi.useRealTimers());
  const times = [];
  let [failures, isDown] = [0, true];
  const poller = new Poller({
    poll: async () => {
      times.push(Date.now());
      failures = isDown ? failures + 1 : 0;
    },
    timing: () => ({ pollMs: 100, failures }),
    random: () => 0.5,
  });
  await poller.start();
  await vi.advanceTimersByTimeAsync(1100);
  isDown = false;
  await poller.now();
  await vi.advanceTimersByTimeAsync(200);
  await poller.stop();
  await vi.advanceTimersByTimeAsync(2000);
  expect(times).toEqual([0, 150, 450, 1050, 1100, 1190, 1280]);
});
