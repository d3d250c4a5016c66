import fc from 'fast-check';
import { expect, test } from 'vitest';
import { CronTimes } from '../../src/base/cron.ts';

const iso = (timeMs) => new Date(timeMs).toISOString().slice(5, 16);

test.each([
  ['30 2 * * *', '2027-03-14T05:00Z', ['03-14T07:00', '03-15T06:30']],
  ['30 1 * * *', '2027-11-07T04:00Z', ['11-07T05:30', '11-08T06:30']],
  ['0 * * * *', '2027-11-07T04:00Z', ['11-07T05:00', '11-07T06:00', '11-07T07:00', '11-07T08:00']],
  ['0 * * * *', '2027-03-14T05:00Z', ['03-14T06:00', '03-14T07:00', '03-14T08:00', '03-14T09:00']],
])('%s in New York from %s, whenever a node asks', (cron, start, expected) => {
  const ticks = new CronTimes(cron, 'America/New_York');
  const answers = Array.from({ length: 24 }, (_, step) => Date.parse(start) + step * 600_000).map(
    (now) => [now, ticks.after(now)],
  );
  expect(answers.filter(([now, next]) => next <= now)).toEqual([]);
  expect([...new Set(answers.map(([, next]) => iso(next)))]).toEqual(expected);
});

test.each([
  ['* * * * * *', '2027-06-09T10:20:30.000Z'],
  ['*/7 * * * *', '2027-06-09T10:14:00.000Z'],
  ['@monthly', '2027-06-01T00:00:00.000Z'],
  ['@yearly', '2027-01-01T00:00:00.000Z'],
])('the latest tick of %s after months', (cron, expected) => {
  const [known, now] = ['2027-01-01T00:00Z', '2027-06-09T10:20:30.500Z'].map(Date.parse);
  expect(new CronTimes(cron, 'UTC').latest(known, now)).toBe(Date.parse(expected));
});

test('ticks rise, and the latest is the one that stepping finds, across changes of the clocks', () => {
  const crons = fc.constantFrom('*/20 * * * *', '30 1,2 * * *', '0 0 * * *', '15 */2 * * 0');
  const changes = fc.constantFrom(
    ['America/New_York', '2027-03-14T07:00Z'],
    ['America/New_York', '2027-11-07T06:00Z'],
    ['Europe/Berlin', '2027-10-31T01:00Z'],
    ['America/Santiago', '2027-09-05T04:00Z'],
    ['America/Santiago', '2027-04-04T03:00Z'],
    ['Australia/Lord_Howe', '2027-04-03T15:00Z'],
  );
  const span = fc.nat(3 * 3600).map((seconds) => seconds * 1000);
  const agrees = (cron, [zone, change], before, after) => {
    const ticks = new CronTimes(cron, zone);
    const start = Date.parse(change) - before;
    const first = ticks.after(start);
    expect(first).toBeGreaterThan(start);
    let last = first;
    for (let next = ticks.after(last); next <= first + after; next = ticks.after(last)) {
      expect(next).toBeGreaterThan(last);
      last = next;
    }
    expect(ticks.latest(first, first + after)).toBe(last);
  };
  fc.assert(fc.property(crons, changes, span, span, agrees), { seed: 1, numRuns: 8 });
});
