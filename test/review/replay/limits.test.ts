import { Readable } from 'node:stream';
import { expect, test } from 'vitest';
import { compileWithSources } from '../../../src/compiler/compile-project.ts';
import { measureImpact } from '../../../src/review/replay/impact.ts';
import { runTests } from '../../../src/review/tests/run-tests.ts';
import { download } from '../../support/audit.ts';
import { diffOf } from '../../support/diff.ts';
import { policy, policyTest, writeProject } from '../../support/project.ts';
import { startServer } from '../../support/server.ts';

const limit = (type, check) => policy('limit', { check: { type, window: '1m', ...check } });
const rate = (check) => limit('rate_limit', { limit: 2, ...check });
const spend = (check) => limit('spend', { limit: 1, ...check });
const compiled = async (documents) => (await compileWithSources(writeProject(documents))).project;
const repeated = (repeat) => ({
  name: `${repeat} calls`,
  steps: [{ repeat, request: {}, expect: { decision: 'allow' } }],
});

test('each case starts afresh, and each repeat must meet the expectation', async () => {
  const tests = policyTest('t', [repeated(1), repeated(2), repeated(4)]);
  const { cases } = await runTests(await compiled([rate(), tests]));
  expect(cases.map(({ failure }) => failure?.messages)).toEqual([
    undefined,
    undefined,
    ['decision: expected "allow", got "block" (request 3 of 4)'],
  ]);
  const { impact } = await diffOf([rate({ limit: 3 })], [rate(), tests], [{}, {}]);
  expect(impact).toMatchObject({ tests: { total: 7, changed: 1 }, recorded: { changed: 0 } });
});

test('a limit that both sides share counts what each of them lets through', async () => {
  const shared = [
    rate(),
    ...[...'abcdef'].map((name) => policy(name, { when: `input == "${name}"` })),
  ];
  const veto = policy('veto', { when: 'input == "x"' });
  const { impact } = await diffOf(shared, [...shared, veto], [{}, { input: 'x' }, {}, {}]);
  expect(impact.flips.map(({ from, to, policies }) => [from, to, policies]).sort()).toEqual([
    ['allow', 'block', ['veto']],
    ['block', 'allow', ['limit']],
  ]);
});

test('an export is replayed in time order, with its settlements', async () => {
  let seconds = 0;
  const node = await startServer([spend()], { clock: () => Date.UTC(2027, 0) + seconds * 1000 });
  const at = async (time, request) => {
    seconds = time;
    return (await node.enforce(request)).body;
  };
  await at(500, { cost: 0.8 });
  const { id } = await at(10, { cost: 0.8 });
  await at(11, { phase: 'post', settles: id, cost: 0.1 });
  const reserved = await at(1000, { cost: 0.8 });
  await at(1001, { phase: 'post', settles: reserved.id, cost: 0.1 });
  await at(1002, { cost: 0.8 });
  await at(1003, { cost: 0.1 });
  const bytes = Buffer.from(await (await download(node)).text());
  const { recorded } = await measureImpact({
    base: undefined,
    head: await compiled([spend({ limit: 0.9 })]),
    replay: { chunks: Readable.from([bytes]), name: 'traffic' },
  });
  expect(recorded).toMatchObject({ total: 7, changed: 1, unreplayable: 0 });
});
