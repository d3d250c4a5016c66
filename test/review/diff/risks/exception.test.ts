import { expect, test } from 'vitest';
import { provedRisksOf, risksOf } from '../../../support/diff.ts';
import { exception, policy } from '../../../support/project.ts';

const early = (name, fields) => policy(name, { when: 'cost > 9.0', evaluationOrder: 1, ...fields });
const POLICIES = [
  policy('cap', { when: 'cost > 1.0' }),
  policy('gated', { when: 'input == "x"', prerequisites: ['gate'] }),
  early('gate', { action: 'warn' }),
  early('vip', { action: 'allow' }),
  early('edit', { action: { type: 'modify', set: { input: 'y' } } }),
];
const both = 'agentId in ["a", "b"]';
const lift = (policies = ['cap'], when = both, fields = {}) => [
  exception('e', policies, when, fields),
];
const until = (expiresAt, policies = ['cap']) => lift(policies, both, { expiresAt });

test.each([
  ['new', [], lift(), 'exception-added'],
  ['new, and over', [], until('2020-01-01'), undefined],
  ['for more requests', lift(['cap'], 'agentId in ["a"]'), lift(), 'exception-widened'],
  ['for more policies', lift(), lift(['cap', 'gated']), 'exception-widened'],
  ['longer', until('2990-01-01'), lift(), 'exception-extended'],
  ['renewed', until('2020-01-01'), lift(), 'exception-extended'],
  ['narrower', lift(), lift(['cap'], `${both} && cost < 5.0`), undefined],
  ['shorter', lift(), until('2990-01-01'), undefined],
  ['removed', lift(), [], undefined],
  ['renamed', lift(), lift(['cap'], both, { name: 'f', reason: 'Other words' }), undefined],
  ['new on an allow', [], lift(['vip']), undefined],
  ['removed from an allow', lift(['vip']), [], 'bypass-added'],
  ['narrower on an allow', lift(['vip']), lift(['vip'], 'agentId in ["a"]'), 'bypass-added'],
  ['shorter on an allow', lift(['vip']), until('2990-01-01', ['vip']), 'bypass-added'],
  ['over, and removed from an allow', until('2020-01-01', ['vip']), [], undefined],
  ['removed from a prerequisite', lift(['gate']), [], 'prerequisite-changed'],
  ['removed from a rewrite', lift(['edit']), [], 'rewrite-added'],
])('an exception that is %s', async (_, before, after, code) => {
  const find = code ? risksOf : provedRisksOf;
  expect(await find([...POLICIES, ...before], [...POLICIES, ...after])).toEqual(
    code ? [`e ${code}`] : [],
  );
});

test('an exception follows its policy through a rename', async () => {
  const project = (name) => [policy(name, { when: 'cost > 1.0' }), ...lift([name])];
  expect(await risksOf(project('a'), project('b'))).toEqual([]);
});

test('a modify that sets what an exception reads is a risk', async () => {
  const before = [POLICIES[0], ...lift(['cap'], 'has(metadata.staff)')];
  const tag = early('tag', { action: { type: 'modify', set: { metadata: { staff: true } } } });
  expect(await risksOf(before, [...before, tag])).toEqual(['tag rewrite-added']);
});
