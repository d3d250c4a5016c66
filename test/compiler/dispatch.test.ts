import { expect, test } from 'vitest';
import { compileProject } from '../../src/compiler/compile-project.ts';
import { dispatchPolicies, document, LOG_PROVIDERS } from '../support/dispatch.ts';
import { writeProject } from '../support/project.ts';

const rule = (fields) => dispatchPolicies({ rule: fields });
const silence = (fields) => [document('Silence', 'quiet', fields)];
const delay = (options) => rule({ action: { type: 'delay', ...options } });
const night = { from: '22:00', until: '07:00', timezone: 'UTC' };
const dedup = { type: 'deduplicate', window: '1m' };
const rate = { type: 'rate_limit', limit: 1, window: '1m' };

async function problemsOf(documents) {
  const { diagnostics } = await compileProject(writeProject([...LOG_PROVIDERS, ...documents]));
  return diagnostics.map(({ code, message, help }) => `${code}: ${message}; ${help}`);
}

test.each([
  [
    'unknown-field: unknown field "provder"; did you mean "provider"?',
    rule({ when: 'action.provder == "x"' }),
  ],
  ['did you mean "provider"?', rule({ when: { field: 'action.provder', eq: 'x' } })],
  ['did you mean "payload"?', rule({ check: { type: 'pii', fields: ['action.paylod'] } })],
  ['unknown field "dataBase64"', rule({ when: 'action.attachments.all(a, a.dataBase64 == "")' })],
  ['type-mismatch', rule({ when: 'action.tenant > 1' })],
  [
    'action.tenant is a string, which has no fields',
    rule({ when: { field: 'action.tenant.x', eq: 1 } }),
  ],
  ['implicit-fail-open: action.payload.x may be absent', rule({ when: 'action.payload.x == 1' })],
  ['unknown-provider', rule({ action: { type: 'reroute', provider: 'fax' } })],
  ['unknown-provider', rule({ action: { type: 'require_approval', notify: 'fax' } })],
  ['a delay needs for or until', delay({})],
  ['not both', delay({ for: '1m', until: '07:00', timezone: 'UTC' })],
  ['only a delay with until has a timezone', delay({ for: '1m', timezone: 'UTC' })],
  ['until cannot be "7am"', delay({ until: '7am', timezone: 'UTC' })],
  ['a delay with until needs a timezone', delay({ until: '07:00' })],
  ['did you mean "Europe/Berlin"?', delay({ until: '07:00', timezone: 'Europe/Berlim' })],
  ['unknown-workflow', rule({ action: { type: 'workflow', workflow: 'triage' } })],
  ['unknown-state-machine', rule({ action: { type: 'track', stateMachine: 'life' } })],
  ['needs the option "window"', rule({ action: 'deduplicate' })],
  ['a window cannot be 0s', rule({ action: { ...dedup, window: '0s' } })],
  ['add appliesTo: [dispatch]', rule({ appliesTo: undefined, action: dedup })],
  ['dispatch has no post phase', rule({ phase: 'post' })],
  ['cannot follow a rate_limit check', rule({ check: rate, action: dedup })],
  ['cannot be masked', rule({ check: { type: 'pii', fields: ['action.tenant'] }, action: 'mask' })],
  ['unreachable-policy', dispatchPolicies({ all: {}, late: { action: 'warn' } })],
  [
    'unknown-provider',
    [document('Quota', 'q', { tenant: 't', provider: 'fax', limit: 1, window: '1h' })],
  ],
  ['did you mean "Europe/Berlin"?', silence({ ...night, timezone: 'Europe/Berlim' })],
  ['needs a timezone', silence({ ...night, timezone: undefined })],
  ['needs a time of day as until', silence({ ...night, until: '7' })],
  ['the silence never ends', silence({})],
  [
    'over before it starts',
    silence({ from: '2026-01-02T00:00:00Z', until: '2026-01-01T00:00:00Z' }),
  ],
])('reports %s', async (text, documents) => {
  expect(await problemsOf(documents)).toEqual([expect.stringContaining(text)]);
});

test('fixed fields need no guard, and a deduplicate hides no later policy', async () => {
  const late = { when: 'action.type == "a" && size(action.payload) > 0' };
  expect(await problemsOf(dispatchPolicies({ once: { action: dedup }, late }))).toEqual([]);
});
