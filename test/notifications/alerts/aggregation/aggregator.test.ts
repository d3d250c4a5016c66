import { expect, test } from 'vitest';
import { AlertAggregator } from '../../../../src/notifications/alerts/aggregation/aggregator.ts';
import { alertOf } from '../../../../src/notifications/alerts/aggregation/occurrence.ts';

function storm(count, gapMs) {
  const aggregator = new AlertAggregator();
  const notices = [];
  for (let at = 0; at < count; at++) {
    const report = {
      level: 'critical',
      title: `Order ${at} failed`,
      stack: 'at a',
      fields: { at },
    };
    notices.push(...aggregator.record(alertOf(report, 0), at * gapMs));
  }
  const lastMs = (count - 1) * gapMs;
  notices.push(...aggregator.advance(lastMs + 119_999));
  expect(aggregator.size).toBe(1);
  return [...notices, ...aggregator.advance(lastMs + 120_000)];
}

const outline = (notices) => notices.map((one) => `${one.phase} ${one.count}/${one.heldBack}`);

test('a slow error ramps to 64, then has a digest 15 minutes after each message', () => {
  const notices = storm(200, 10_000);
  expect(outline(notices)).toEqual([
    ...['onset 1/0', 'ramp 2/0', 'ramp 4/1', 'ramp 8/3', 'ramp 16/7', 'ramp 32/15', 'ramp 64/31'],
    ...['sustained 153/89', 'resolution 200/47'],
  ]);
  expect(notices[0]).toMatchObject({ stack: 'at a', fields: { at: '0' } });
  expect(notices[1].stack).toBeUndefined();
  expect(notices.at(-1)).toMatchObject({ durationMs: 1_990_000, peakRate: 0.1 });
});

test('30 in a minute end the ramp', () => {
  expect(storm(100, 10).map(({ count }) => count)).toEqual([1, 2, 4, 8, 16, 100]);
});

test('an occurrence after a silence resolves the old episode and opens another', () => {
  expect(outline(storm(2, 120_000))).toEqual([
    ...['onset 1/0', 'resolution 1/0'],
    ...['onset 1/0', 'resolution 1/0'],
  ]);
});

test('alerts past the live limit are counted together', () => {
  const aggregator = new AlertAggregator({ maxLive: 2 });
  for (const title of 'abcdea') aggregator.record(alertOf({ level: 'info', title }, 0), 0);
  expect(aggregator.advance(120_000).map(({ title, count }) => [title, count])).toEqual([
    ['a', 2],
    ['b', 1],
    ['Too many different alerts', 3],
  ]);
});
