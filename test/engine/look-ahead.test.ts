import { setImmediate as turn } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Pacer } from '../../src/base/pacer.ts';
import { CelError } from '../../src/cel/error.ts';
import { Linker } from '../../src/cel/link.ts';
import { createEngine } from '../../src/engine/engine.ts';
import { enforceVariablesOf } from '../../src/engine/entry-points/agent-call.ts';
import { Evaluation } from '../../src/engine/evaluation.ts';
import { linkPlan } from '../../src/engine/plan.ts';
import { RequestState } from '../../src/engine/request-state.ts';
import { policyGraphs } from '../support/policy-graphs.ts';
import { policy, snapshotOf } from '../support/project.ts';
import { httpValidator } from '../support/validators.ts';

const call = (name, fields = {}) =>
  policy(name, { check: { type: 'tools', deny: ['*'] }, ...fields });

/** Runs a plan in which each `call` is an outside call that the test answers. `ill` is failing. */
async function start(documents, explain = false) {
  const { content } = await snapshotOf(documents);
  const linking = { linker: new Linker(), pacer: new Pacer(), content };
  const plan = await linkPlan(content.policies, 'enforce', linking);
  const [asked, answers] = [[], {}];
  for (const step of plan.steps.filter(({ check, effect }) => check && effect === 'none')) {
    const check = () => {
      asked.push(step.name);
      return new Promise((resolve) => Object.assign(answers, { [step.name]: resolve }));
    };
    Object.assign(step, { effect: 'calls', validator: step.name, check });
  }
  const arrival = { id: '', timeMs: 0, request: {}, variables: enforceVariablesOf({}, 0) };
  const validators = { isFailing: (name) => name === 'ill' };
  const evaluation = new Evaluation(plan, new RequestState(arrival, { validators }), explain);
  return { asked, answers, evaluation, done: evaluation.run() };
}

const modify = { type: 'modify', set: { input: 'x' } };

test.each([
  ['independent calls', [call('a'), policy('b'), call('c', { action: 'warn' })], 'ac'],
  ['a false when', [call('a'), call('b', { when: 'cost > 1' }), call('c')], 'ac'],
  ['an open trigger', [call('a'), call('b', { prerequisites: ['a'] }), call('c')], 'ac'],
  ['mere order', [call('a'), call('b', { prerequisites: ['a'], chainTrigger: 'always' })], 'ab'],
  ['a failed trigger', [policy('a'), call('b'), call('c', { prerequisites: ['a'] })], 'b'],
  ['its own short circuit', [call('a', { shortCircuit: true }), call('b')], 'a'],
  ['a later short circuit', [call('a'), call('b', { shortCircuit: true }), call('c')], 'ab'],
  ['an allow', [call('a'), policy('b', { action: 'allow' }), call('c')], 'a'],
  [
    'an idle allow',
    [call('a'), policy('b', { action: 'allow', when: 'cost > 1' }), call('c')],
    'ac',
  ],
  ['a change', [call('a'), policy('b', { action: modify }), call('c')], 'a'],
  [
    'a shadow change',
    [call('a'), policy('b', { action: modify, mode: 'shadow' }), call('c')],
    'ac',
  ],
  [
    'a sure fault',
    [call('a'), policy('b', { when: 'metadata.x', category: 'security' }), call('c')],
    'a',
  ],
  [
    'a fault behind a trigger',
    [
      call('a'),
      policy('b', { when: 'metadata.x', category: 'security', prerequisites: ['a'] }),
      call('c'),
    ],
    'a',
  ],
  [
    'a limit that may fail closed',
    [call('a'), policy('b', { check: { type: 'spend', limit: 1, window: '1h' } }), call('c')],
    'a',
  ],
  ['a failing validator', [call('a'), call('ill'), call('z')], 'aill'],
  ['a failing validator first', [call('ill'), call('z')], 'ill'],
  ['one that fails open', [call('ill', { failureMode: 'fail_open' }), call('z')], 'illz'],
])('the calls that start together, with %s', async (_, documents, expected) => {
  for (const explain of [false, true]) {
    expect((await start(documents, explain)).asked.join('')).toBe(expected);
  }
});

test('eight are under way at once, each is made once, and answers count in order', async () => {
  const names = [...'abcdefghij'];
  const { asked, answers, evaluation, done } = await start(names.map((name) => call(name)));
  expect(asked).toEqual(names.slice(0, 8));
  for (const name of names.slice(0, 8).reverse()) answers[name](true);
  await turn();
  answers.j(true);
  answers.i(true);
  await done;
  expect(asked).toEqual(names);
  expect(evaluation.violations.map((one) => one.policy)).toEqual(names);
});

test('an answer is dropped when an earlier call fails closed', async () => {
  const { answers, evaluation, done } = await start([call('a'), call('b')]);
  answers.b(true);
  answers.a(new CelError('timed out'));
  await done;
  expect(evaluation).toMatchObject({ violations: [], faults: [{ policy: 'a' }] });
});

test('on random graphs, no validator is asked whose turn does not come', async () => {
  const ends = fc.constantFrom('allow', 'allow', 'deny', 'require_approval', 'error');
  const roles = fc.array(fc.tuple(fc.boolean(), ends), { minLength: 11, maxLength: 11 });
  const property = fc.asyncProperty(policyGraphs, roles, async (graph, parts) => {
    const endOf = Object.fromEntries(graph.map(({ name }, at) => [name, parts[at][1]]));
    const documents = graph.flatMap((one, at) => {
      if (!parts[at][0]) return one;
      const check = { type: 'validator', validator: one.name };
      return [{ ...one, check }, httpValidator(one.name, 'https://example.com')];
    });
    const asked = [];
    const validators = {
      isFailing: (name) => endOf[name] === 'error',
      async ask({ policy: name }) {
        asked.push(name);
        return endOf[name] === 'error' ? { error: 'down' } : { decision: endOf[name] };
      },
    };
    const known = Object.entries(endOf).filter(([, end]) => end !== 'error');
    const metadata = Object.fromEntries(known.map(([name, end]) => [name, end === 'deny']));
    const engine = await createEngine(await snapshotOf(documents), { validators });
    const { trace } = await engine.enforce({ metadata }, { explain: true });
    const due = trace.filter(
      ({ policy: name, result }) =>
        result !== 'skipped' && documents.some((one) => one.check?.validator === name),
    );
    expect(asked.toSorted()).toEqual(due.map((one) => one.policy).sort());
  });
  await fc.assert(property, { seed: 1, numRuns: 25 });
});
