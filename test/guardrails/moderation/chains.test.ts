import { expect, test } from 'vitest';
import { compileProject, compileWithSources } from '../../../src/compiler/compile-project.ts';
import { createEngine } from '../../../src/engine/engine.ts';
import { loadSnapshot } from '../../../src/engine/load-snapshot.ts';
import { moderationOf } from '../../../src/engine/moderation/run.ts';
import { runTests } from '../../../src/review/tests/run-tests.ts';
import { diffOf } from '../../support/diff.ts';
import { chain, moderating, onWord, resultsOf } from '../../support/moderation.ts';
import { policy, policyTest, snapshotOf, writeProject } from '../../support/project.ts';

async function moderatorOf(documents) {
  const { moderator } = await createEngine(await loadSnapshot((await snapshotOf(documents)).bytes));
  return async (request, reviews = {}) =>
    moderationOf(await moderator.runOffline(request, { reviews }));
}

const FAULTY = { when: 'metadata.absent == 1' };
const ASKS = { action: 'require_approval' };

test.each([
  ['block', {}, 'failure abandoned'],
  ['warn', { action: 'warn' }, 'success failure'],
  ['allow', { action: 'allow' }, 'success abandoned'],
  ['shortCircuit', { action: 'warn', shortCircuit: true }, 'success abandoned'],
  ['modify', { action: { type: 'modify', set: { input: 'x' } } }, 'success success'],
  ['a false when', { when: false }, 'success failure'],
  ['disabled', { enabled: false }, 'success failure'],
  ['shadow', { mode: 'shadow' }, 'success failure'],
  ['a review', ASKS, 'ambiguous pending'],
  ['no review', { ...ASKS, reviewMode: 'none' }, 'ambiguous failure'],
  ['fail_closed', { ...FAULTY, failureMode: 'fail_closed' }, 'failure abandoned'],
  ['fail_open', { ...FAULTY, failureMode: 'fail_open' }, 'success failure'],
])('%s, in the listed order', async (_, fields, expected) => {
  const moderate = await moderatorOf([moderating('z', fields), onWord('spam')]);
  expect(resultsOf(await moderate({ content: 'spam', policies: ['z', 'spam'] }))).toBe(expected);
});

test('an approval excuses the content from no later policy', async () => {
  const moderate = await moderatorOf([
    onWord('odd', { ...ASKS, shortCircuit: true }),
    onWord('spam', { prerequisites: ['odd'] }),
  ]);
  const request = { content: 'odd spam', policies: ['odd', 'spam'] };
  expect(resultsOf(await moderate(request, { odd: 'approved' }))).toBe('success failure');
  expect(resultsOf(await moderate(request, { odd: 'expired' }))).toBe('failure abandoned');
});

test('a chain is chosen by name, or by order and when, and never by default', async () => {
  const moderate = await moderatorOf([
    onWord('spam'),
    policy('for-agents'),
    chain('by-name', ['spam']),
    chain('any-kind', ['spam'], { when: 'has(metadata.kind)' }),
    chain('posts', ['spam'], { when: { field: 'metadata.kind', eq: 'post' }, evaluationOrder: 1 }),
    chain('risky', ['spam'], { when: 'input == "?" && metadata.absent == 1' }),
  ]);
  const chosen = (fields) =>
    moderate({ content: '', ...fields }).then(
      (run) => run.chain,
      (error) => error.message,
    );
  expect(await chosen({ metadata: { kind: 'post' } })).toBe('posts');
  expect(await chosen({ metadata: { kind: 'bio' } })).toBe('any-kind');
  expect(await chosen({ chain: 'posts' })).toBe('posts');
  expect(await chosen({})).toBe('no chain matches the request');
  expect(await chosen({ content: '?' })).toMatch('"risky" faulted');
  expect(await chosen({ chain: 'post' })).toBe('unknown chain "post"');
  expect(await chosen({ policies: ['for-agents'] })).toMatch('does not apply to moderate');
  expect(await chosen({ policies: [] })).toMatch('policies');
  expect(await chosen({ chain: 'posts', policies: ['spam'] })).toMatch('not both');
});

test.each([
  [[chain('c', ['spma'])], 'unknown policy "spma"'],
  [[chain('c', ['p']), policy('p')], 'does not apply to moderate'],
  [[chain('c', ['p', 'spam']), onWord('p', { prerequisites: ['spam'] })], 'to run first'],
  [[chain('c', ['p']), onWord('p', { enabled: false })], 'is disabled'],
  [[chain('c', ['spam'], { when: 'inptu == ""' })], 'unknown variable'],
  [[onWord('p', { phase: 'post' })], 'no post phase'],
  [[policy('p', { reviewMode: 'human' })], 'only moderation has reviews'],
  [[onWord('p', { reviewMode: 'human', reviewTimeout: '31d' })], 'cannot be "31d"'],
  [[onWord('p', { check: { type: 'tools', deny: ['x'] } })], 'cannot use the tools check'],
])('the compiler reports case %#', async (documents, message) => {
  const { diagnostics } = await compileProject(writeProject([onWord('spam'), ...documents]));
  expect(diagnostics.map((one) => one.message)).toEqual([expect.stringContaining(message)]);
});

const spamCase = (name, expected) => ({
  name,
  entry: 'moderate',
  request: { content: 'spam', chain: 'c' },
  expect: expected,
});

test('a policy test fails on the wrong result, chain or policy', async () => {
  const cases = [
    spamCase('right', { result: 'failure', chain: 'c', policies: { spam: 'failure' } }),
    spamCase('result', { result: 'success' }),
    spamCase('chain', { chain: 'd' }),
    spamCase('policy', { policies: { spam: 'abandoned' } }),
  ];
  const folder = writeProject([onWord('spam'), chain('c', ['spam']), policyTest('t', cases)]);
  const report = await runTests((await compileWithSources(folder)).project);
  expect(report.cases.map(({ passed }) => passed)).toEqual([true, false, false, false]);
});

test('the diff of a shortened chain has a risk and a flip', async () => {
  const rest = [
    onWord('spam'),
    onWord('odd'),
    policyTest('t', [spamCase('s', { result: 'failure' })]),
  ];
  const report = await diffOf(
    [chain('c', ['odd', 'spam']), ...rest],
    [chain('c', ['odd']), ...rest],
  );
  expect(JSON.stringify(report)).toContain('no longer runs spam');
  expect(report.impact.flips).toMatchObject([{ from: 'block', to: 'allow' }]);
});
