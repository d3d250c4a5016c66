import { expect, test } from 'vitest';
import { compileWithSources } from '../../../src/compiler/compile-project.ts';
import { runTests } from '../../../src/review/tests/run-tests.ts';
import {
  exception,
  policy,
  policyTest,
  requestSchema,
  snapshotOf,
  writeProject,
} from '../../support/project.ts';

const POLICIES = [
  policy('cap', { when: 'cost > 1' }),
  policy('late', { when: 'now >= 1767225900', action: 'warn' }),
  policy('needs-key', { when: 'orgId == "x" && metadata.key == 1', failureMode: 'fail_open' }),
  policy('rewrite', { when: 'input == "a"', action: { type: 'modify', set: { input: 'b' } } }),
];

async function run(cases, policies = POLICIES) {
  const named = cases.map((one, at) => ({ name: `case ${at}`, ...one }));
  const { project } = await compileWithSources(writeProject([...policies, policyTest('t', named)]));
  return runTests(project);
}

test.each([
  [{ cost: 2 }, { decision: 'block', violations: ['cap'] }, undefined],
  [{ cost: 2, input: 'a' }, { violations: ['rewrite', 'cap'], input: 'b' }, undefined],
  [{ input: 'c' }, { input: 'c', metadata: {} }, undefined],
  [{ orgId: 'x' }, { faults: ['needs-key'] }, undefined],
  [{ cost: 2 }, { decision: 'allow' }, 'decision: expected "allow", got "block"'],
  [
    { cost: 2, input: 'a' },
    { violations: ['cap'] },
    'violations: expected ["cap"], got ["cap","rewrite"]',
  ],
  [{ input: 'a' }, { input: 'a' }, 'input: expected "a", got "b"'],
  [
    { orgId: 'x' },
    { decision: 'allow' },
    'faults: expected [], got ["needs-key"] (needs-key: no such key: key)',
  ],
  [
    {},
    { shadow: ['cpa'] },
    'shadow: expected ["cpa"], got [] (there is no policy "cpa"; did you mean "cap"?)',
  ],
])('%j, expecting %j', async (request, expectation, message) => {
  const { cases } = await run([{ request, expect: expectation }]);
  expect(cases[0].failure?.messages).toEqual(message && [message]);
  expect(cases[0].passed).toBe(!message);
});

test('steps move the clock, and each case starts at its own time', async () => {
  const step = (after, decision) => ({ after, request: {}, expect: { decision } });
  const { cases } = await run([
    { steps: [{ request: {} }, step('299s', 'allow'), step('1s', 'warn')] },
    { now: '2026-01-01T01:05:00+01:00', request: {}, expect: { decision: 'warn' } },
    { now: 1767225899, steps: [step('0s', 'allow'), step('1s', 'allow'), step('1s', 'allow')] },
  ]);
  expect(cases.map(({ failure }) => failure?.step)).toEqual([undefined, undefined, 2]);
});

test('coverage names each policy that was not seen both ways', async () => {
  const policies = [
    policy('both', { when: 'cost > 1' }),
    policy('never-passes', { when: 'cost >= 0' }),
    policy('never-violated', { when: 'cost > 9' }),
    policy('skipped', { when: 'cost > 5', prerequisites: ['never-passes'] }),
    policy('unconditional'),
    policy('disabled', { enabled: false }),
  ];
  const cases = [0, 2].map((cost) => ({ request: { cost }, expect: { decision: 'block' } }));
  expect((await run(cases, policies)).coverage).toEqual({
    total: 5,
    covered: 2,
    percent: 40,
    gaps: [
      { policy: 'never-passes', neverSeen: ['not_violated'] },
      { policy: 'never-violated', neverSeen: ['violated'] },
      { policy: 'skipped', neverSeen: ['violated', 'not_violated'] },
    ],
  });
});

test('tests are not part of the snapshot', async () => {
  const tests = policyTest('t', [{ name: 'a', request: {}, expect: { decision: 'allow' } }]);
  expect((await snapshotOf([...POLICIES, tests])).id).toBe((await snapshotOf(POLICIES)).id);
});

const REFUNDS = [
  requestSchema('refund', { tool: 'refund' }, { amount: { type: 'number' }, note: {} }),
  policy('cap', { when: 'cost > 1', messageExpression: '"agent " + agentId' }),
  policy('hide', { check: { type: 'pii', fields: ['tool.args'] }, action: 'mask' }),
  exception('migration', ['cap'], 'agentId == "m"', { expiresAt: '2026-02-01' }),
];
const refund = (args) => ({ name: 'refund', args });

test.each([
  [
    { tool: refund({ amount: '9' }) },
    {
      violations: ['schema/refund'],
      messages: { 'schema/refund': 'tool.args.amount must be a number' },
    },
    undefined,
  ],
  [
    { tool: refund({ amount: '9' }) },
    { violations: ['refund'] },
    'violations: expected ["refund"], got ["schema/refund"] (there is no policy "refund"; did you mean "schema/refund"?)',
  ],
  [{ cost: 2, agentId: 'a' }, { messages: { cap: 'agent a' }, exceptions: [] }, undefined],
  [{}, { messages: { cap: 'x' } }, 'messages: expected {"cap":"x"}, got {"cap":null}'],
  [{ cost: 2, agentId: 'm' }, { decision: 'allow', exceptions: ['migration'] }, undefined],
  [{ cost: 2, agentId: 'm' }, { exceptions: [] }, 'exceptions: expected [], got ["migration"]'],
  [
    { agentId: 'm' },
    { exceptions: ['migratoin'] },
    'exceptions: expected ["migratoin"], got [] (there is no exception "migratoin"; did you mean "migration"?)',
  ],
  [{ tool: refund({ note: 'a@example.com' }) }, { tool: refund({ note: '[EMAIL]' }) }, undefined],
  [{ tool: { name: 'look' } }, { tool: { name: 'look', args: {} } }, undefined],
  [{}, { tool: { name: 'look' } }, 'tool: expected {"name":"look","args":{}}, got null'],
])(
  'with tools, schemas and exceptions: %j, expecting %j',
  async (request, expectation, message) => {
    const { cases } = await run([{ request, expect: expectation }], REFUNDS);
    expect(cases[0].failure?.messages).toEqual(message && [message]);
  },
);

test('neither an exception nor a schema adds to coverage', async () => {
  const requests = [{ cost: 2 }, { cost: 2, agentId: 'm' }, { tool: refund({ amount: '9' }) }];
  const { coverage } = await run(
    requests.map((request) => ({ request, expect: { faults: [] } })),
    REFUNDS,
  );
  expect(coverage).toMatchObject({ total: 2, covered: 0 });
  expect(coverage.gaps[0]).toEqual({ policy: 'cap', neverSeen: ['not_violated'] });
});
