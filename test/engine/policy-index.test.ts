import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Pacer } from '../../src/base/pacer.ts';
import { Frame } from '../../src/cel/frame.ts';
import { Linker } from '../../src/cel/link.ts';
import { createEngine } from '../../src/engine/engine.ts';
import { enforceVariablesOf } from '../../src/engine/entry-points/agent-call.ts';
import { linkPlan } from '../../src/engine/plan.ts';
import { policyGraphs } from '../support/policy-graphs.ts';
import { policy, snapshotOf } from '../support/project.ts';

const word = fc.constantFrom('x', 'y', '1', '');
const scalar = fc.constantFrom('x', 'y', '1', 1, 2, 1.5, 0, true, false, null);
const field = fc.constantFrom('metadata.a', 'metadata.b', 'metadata.a.b');
const key = fc.constantFrom('a', 'b');
const json = JSON.stringify;
const shaped = (parts, build) => fc.tuple(...parts).map((values) => build(...values));

const bounded = shaped(
  [
    fc.constantFrom('cost', 'now', 'metadata.b'),
    fc.constantFrom('<', '<=', '>', '>='),
    fc.constantFrom(0, 1, 1.5, 2),
  ],
  (...parts) => parts.join(' '),
);

const celTest = fc.oneof(
  shaped([word], (w) => `environment == ${json(w)}`),
  shaped([word], (w) => `environment != ${json(w)}`),
  shaped([word, word], (v, w) => `input in ${json([v, w])}`),
  shaped([word], (w) => `${json(w)} in tools`),
  shaped([word], (w) => `tools.exists(t, t == ${json(w)})`),
  shaped([field, scalar], (f, s) => `${f} == ${json(s)}`),
  shaped([field, scalar], (f, s) => `${json(s)} == ${f}`),
  shaped([field, scalar, scalar], (f, s, t) => `${f} in ${json([s, t])}`),
  shaped([field, scalar], (f, s) => `${json(s)} in ${f}`),
  shaped([field, scalar], (f, s) => `${f}.exists(i, ${json(s)} == i)`),
  shaped([field, scalar], (f, s) => `(has(${f}) && ${f} == ${json(s)})`),
  shaped([key, word, word], (k, v, w) => `metadata.?${k}.orValue(${json(v)}) == ${json(w)}`),
  shaped([word], (w) => `metadata.a.?b.orValue("x") == ${json(w)}`),
  shaped([field], (f) => `has(${f})`),
  shaped([word, bounded], (w, test) => `(environment == ${json(w)} && ${test})`),
  bounded,
  shaped([field], (f) => `${f} > 1`),
  fc.constantFrom('cost == 1', 'cost > 1', 'now == 1', 'metadata.a'),
);

const { cel } = fc.letrec((tie) => ({
  cel: fc.oneof(
    { maxDepth: 2 },
    { arbitrary: celTest, weight: 4 },
    { arbitrary: shaped([tie('cel'), tie('cel')], (a, b) => `(${a} && ${b})`), weight: 3 },
    { arbitrary: shaped([tie('cel'), tie('cel')], (a, b) => `(${a} || ${b})`), weight: 2 },
    { arbitrary: tie('cel').map((a) => `!(${a})`), weight: 1 },
  ),
}));
const comparison = fc.oneof(
  shaped([field, fc.constantFrom('gt', 'gte', 'lt', 'lte'), fc.nat(2)], (f, op, n) => ({
    field: f,
    [op]: n,
  })),
  shaped([field, fc.constantFrom('eq', 'ne', 'contains'), scalar], (f, op, s) => ({
    field: f,
    [op]: s,
  })),
  shaped([field, scalar, scalar], (f, s, t) => ({ field: f, in: [s, t] })),
);
const condition = fc.oneof(
  cel,
  comparison,
  shaped([fc.constantFrom('all', 'any'), comparison, cel], (form, a, b) => ({ [form]: [a, b] })),
);

const value = fc.oneof(
  scalar,
  fc.array(scalar, { maxLength: 2 }),
  fc.record({ b: scalar }),
  fc.constant([[1], { x: 1 }]),
);
const metadata = fc.record({ a: value, b: value }, { requiredKeys: [] });
const optional = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 3 });

const rule = fc.record({
  when: optional(condition),
  check: optional(
    fc.oneof(
      { arbitrary: condition.map((expression) => ({ type: 'expression', expression })), weight: 5 },
      {
        arbitrary: fc.constantFrom('x', 'y', 'x*').map((glob) => ({ type: 'tools', deny: [glob] })),
        weight: 1,
      },
    ),
  ),
  action: fc.oneof(
    fc.constantFrom('block', 'warn'),
    fc.record({ type: fc.constant('modify'), set: fc.record({ input: word, metadata }) }),
  ),
});
const projects = shaped(
  [policyGraphs, fc.array(rule, { minLength: 11, maxLength: 11 })],
  (graph, rules) => graph.map((document, at) => ({ ...document, ...rules[at] })),
);
const request = fc.record({
  environment: word,
  input: word,
  cost: fc.constantFrom(0, 1, 2),
  tools: fc.array(word, { maxLength: 2 }),
  metadata,
});

test('decisions, faults and skips are the same with the index on and off', async () => {
  const requests = fc.array(request, { minLength: 25, maxLength: 25 });
  const property = fc.asyncProperty(projects, requests, async (documents, all) => {
    const engine = await createEngine(await snapshotOf(documents), { clock: () => 1000 });
    for (const one of all) {
      // Explaining turns the index off.
      const { trace: _trace, id: _id, ...unindexed } = engine.enforce(one, { explain: true });
      expect(engine.enforce(one)).toEqual({ ...unindexed, id: expect.any(String) });
    }
  });
  await fc.assert(property, { seed: 5, numRuns: 120 });
});

/** Gives the positions that the index leaves for a request. */
async function visitorOf(content) {
  const { index } = await linkPlan(content.policies, 'enforce', {
    linker: new Linker(),
    content,
    pacer: new Pacer(),
  });
  return (fields) => {
    const candidates = index.candidatesFor(new Frame(enforceVariablesOf(fields, 0)));
    const positions = [];
    for (let at = candidates.next(0); at >= 0; at = candidates.next(at + 1)) positions.push(at);
    return positions;
  };
}

test('a request visits only the policies that could match it', async () => {
  const forms = [
    (n) => ({ when: `environment == "prod" && agentName == "v${n}"` }),
    (n) => ({ when: `tools.exists(t, t == "v${n}") || orgId in ["v${n}", "w${n}"]` }),
    (n) => ({ when: `has(metadata.user) && metadata.user == "v${n}"` }),
    (n) => ({ when: `metadata.?tier.orValue("") == "v${n}"` }),
    (n) => ({ when: { field: 'metadata.teams', contains: `v${n}` } }),
    (n) => ({ when: 'environment == "prod"', check: { type: 'tools', deny: [`v${n}`] } }),
  ];
  const documents = Array.from({ length: 120 }, (_, n) =>
    policy(`p${n}`, { ...forms[n % 6](n), evaluationOrder: n }),
  );
  const { content } = await snapshotOf([
    ...documents,
    policy('q', { when: 'cost > 1', evaluationOrder: 120 }),
  ]);
  const visited = await visitorOf(content);

  expect(visited({ environment: 'prod' })).toEqual([120]);
  const matching = { user: 'v32', tier: 'v63', teams: ['v64'] };
  expect(
    visited({ agentName: 'v96', orgId: 'w1', tools: ['v31', 'v95'], metadata: matching }),
  ).toEqual([1, 31, 32, 63, 64, 95, 96, 120]);
});

test('policies that share a value are told apart by their thresholds', async () => {
  const check = (expression) => ({ type: 'expression', expression });
  const { content } = await snapshotOf([
    policy('a', { when: 'environment == "prod" && cost > 30' }),
    policy('b', { when: 'environment == "prod"', check: check('cost >= 10.5') }),
    policy('c', { when: 'environment == "prod" && cost < 2' }),
  ]);
  const visited = await visitorOf(content);
  const costs = [1, 5, 10.5, 31];
  expect(costs.map((cost) => visited({ environment: 'prod', cost }))).toEqual([
    [2],
    [],
    [1],
    [0, 1],
  ]);
  expect(visited({ environment: 'test', cost: 31 })).toEqual([]);
});

test('a request that needs no I/O is decided without a promise', async () => {
  const engine = await createEngine(await snapshotOf([policy('a')]));
  expect(engine.enforce({}).decision).toBe('block');
});
