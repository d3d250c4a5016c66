import { expect, test } from 'vitest';
import { compileWithSources } from '../../../src/compiler/compile-project.ts';
import { runTests } from '../../../src/review/tests/run-tests.ts';
import { policy, policyTest, snapshotOf, writeProject } from '../../support/project.ts';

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
