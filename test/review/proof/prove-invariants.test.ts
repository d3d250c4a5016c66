import { expect, test } from 'vitest';
import { proveInvariants } from '../../../src/review/proof/prove-invariants.ts';
import {
  compiledProject,
  exception,
  invariant,
  policy,
  requestSchema,
} from '../../support/project.ts';

async function prove(documents) {
  const { snapshot, invariants } = await compiledProject(documents);
  const nowMs = Date.parse('2027-01-04T09:00:00Z');
  return proveInvariants(snapshot, invariants, { nowMs, timeoutMs: 60_000 });
}

const LARGE = 'tool.name == "refund" && tool.args.amount > 500';
const NEEDS_A_PERSON = invariant('large', LARGE, ['require_approval', 'block']);
const holding = (failureMode) =>
  policy('hold', { when: LARGE, action: 'require_approval', failureMode });
const TYPED = requestSchema(
  'refund',
  { tool: 'refund' },
  { amount: { type: 'number' } },
  { required: ['amount'] },
);

test.each([
  ['a policy that fails closed', [holding('fail_closed')], 'holds'],
  ['a policy that fails open', [holding('fail_open')], 'broken'],
  ['that policy behind a Schema', [holding('fail_open'), TYPED], 'holds'],
  [
    'an earlier allow',
    [
      holding('fail_closed'),
      policy('a', { when: 'agentId == "a"', action: 'allow', evaluationOrder: 1 }),
    ],
    'broken',
  ],
  ['an Exception', [holding('fail_closed'), exception('e', ['hold'], 'agentId == "a"')], 'broken'],
])('with %s, an invariant is judged', async (_, documents, result) => {
  const [found] = (await prove([NEEDS_A_PERSON, ...documents])).invariants;
  expect(found.result).toBe(result);
  expect(found.example?.decision).toBe(result === 'broken' ? 'allow' : undefined);
});

test('an invariant can ask that requests are let through', async () => {
  const open = invariant('open', 'agentId == "ops"', 'allow');
  const cap = policy('cap', { when: 'cost > 5.0' });
  const trusted = policy('trusted', {
    when: 'agentId == "ops"',
    action: 'allow',
    evaluationOrder: 1,
  });
  expect((await prove([open, cap, trusted])).invariants[0].result).toBe('holds');
  expect((await prove([open, cap])).invariants[0].example).toMatchObject({
    request: { agentId: 'ops', cost: expect.any(Number) },
    decision: 'block',
  });
});

test('a condition that no request meets is found', async () => {
  const never = 'metadata.hour <= 9 && metadata.hour >= 17';
  const report = await prove([
    invariant('empty', never),
    policy('night', { when: never }),
    policy('day', { when: 'metadata.hour > 9 && metadata.hour < 17' }),
  ]);
  expect(report).toMatchObject({ invariants: [{ result: 'vacuous' }], neverViolated: ['night'] });
});
