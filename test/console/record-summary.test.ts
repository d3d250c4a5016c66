import { expect, test } from 'vitest';
import { recordSummary } from '../../src/console/pages/record/summary.ts';

const violation = (policy, action) => ({ policy, action, message: 'Too dear' });
const consumer = { app: 'shop', api: 'orders', version: 'v1', plan: 'free' };
const fault = { policy: 'judge', failureMode: 'fail_closed', error: 'timed out' };

test.each([
  ['allow', { decision: { violations: [] } }, 'No policy was violated'],
  [
    'block',
    { decision: { violations: [violation('a', 'warn'), violation('b', 'block')] } },
    'b: Too dear (+1)',
  ],
  [
    'block',
    { decision: { violations: [violation('a', 'warn')], faults: [fault] } },
    'judge (fault, fail_closed): timed out (+1)',
  ],
  [
    'allow',
    { decision: { shadow: [violation('a', 'block')] } },
    'a (shadow, would block): Too dear',
  ],
  ['quota_exceeded', { decision: { policy: null, quota: 'sms' } }, 'sms: The quota is used up.'],
  ['error', { provider: 'slack', error: 'answered 500' }, 'slack · answered 500'],
  ['continue', { consumer, request: { method: 'GET', path: '/a' } }, 'orders v1 GET /a'],
  ['continue', { consumer, request: null, route: 'refund' }, 'orders v1 refund'],
  [
    'grouped',
    {
      decision: {
        violations: [{ policy: 'a', action: 'group', message: 'Policy a was violated' }],
      },
    },
    'a: group',
  ],
  [null, {}, 'node web-1'],
])('the line for %s with %j leads with the cause', (outcome, payload, line) => {
  expect(recordSummary({ outcome, payload, entityType: 'node', entityId: 'web-1' })).toBe(line);
});
