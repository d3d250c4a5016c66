import { expect, test } from 'vitest';
import { idleReason, obstacleOf } from '../../src/console/pages/insights/readiness.ts';

const COVERAGE = { from: '2027-01-04T00:00:00Z', countedSince: '2027-01-01T00:00:00Z' };
const READY = {
  ...{ mode: 'shadow', action: 'block', changedAt: null },
  ...{ decisions: 1000, shadow: 50, faulted: 0, skipped: 0 },
};

test.each([
  [{}, undefined],
  [{ action: 'mask', shadow: 900 }, undefined],
  [{ shadow: 51 }, 'It would stop over 5%'],
  [{ action: 'require_approval', shadow: 51 }, 'It would stop over 5%'],
  [{ faulted: 1 }, 'It faulted'],
  [{ decisions: 0, shadow: 0 }, 'No traffic'],
  [{ decisions: 999, shadow: 1 }, 'Too little traffic'],
  [{ skipped: 1 }, 'Too little traffic'],
  [{ shadow: 0 }, 'It never matched'],
  [{ check: 'spend' }, 'A limit counts nothing in shadow mode'],
  [{ action: 'throttle' }, 'A limit counts nothing in shadow mode'],
  [{ changedAt: '2027-01-04T00:00:01Z' }, 'Added or changed in this range'],
])('a shadow policy with %o has the obstacle: %s', (change, obstacle) => {
  expect(obstacleOf({ ...READY, ...change }, COVERAGE)).toBe(obstacle);
});

test.each([null, '2027-01-04T01:00:00Z'])('counts since %s make nothing ready', (countedSince) => {
  const coverage = { ...COVERAGE, countedSince };
  expect(obstacleOf(READY, coverage)).toBe('The counts do not cover the range');
});

test.each([
  [0, 0, 'No traffic of its kind'],
  [5, 5, 'Always skipped by its prerequisites'],
  [5, 1, 'No match, and sometimes skipped'],
  [5, 0, 'No match'],
])('an idle policy with %i decisions and %i skips: %s', (decisions, skipped, reason) => {
  expect(idleReason({ decisions, skipped })).toBe(reason);
});

test('a limit is idle only if it is enforced', () => {
  const limit = { ...READY, shadow: 0, check: 'rate_limit' };
  expect(idleReason(limit)).toBe('A limit counts nothing in shadow mode');
  expect(idleReason({ ...limit, mode: 'enforce' })).toBe('No match');
});
