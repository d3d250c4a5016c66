import { expect, test } from 'vitest';
import { summarizeCanary } from '../../src/console/pages/fleet/canary-summary.ts';

const HEALTHY = { verdict: 'healthy', reasons: [], sequence: 2 };

test('a canary is healthy only by a fresh report of the newest release', () => {
  expect(summarizeCanary(HEALTHY, undefined, 2).tone).toBe('good');
  for (const [report, error, sequence] of [
    [HEALTHY, new Error('the node did not answer'), 2],
    [HEALTHY, undefined, 3],
    [HEALTHY, undefined, undefined],
    [null, undefined, 2],
  ]) {
    expect(summarizeCanary(report, error, sequence)).toEqual({
      tone: 'warn',
      title: 'The state of the canary is unknown',
      reasons: [expect.any(String)],
    });
  }
});
