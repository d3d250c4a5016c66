import fc from 'fast-check';
import { expect, test } from 'vitest';
import { createEngine } from '../../src/engine/engine.ts';
import { loadSnapshot } from '../../src/engine/load-snapshot.ts';
import { engineOf, policiesIn } from '../support/engine.ts';
import { policy, snapshotOf, variable } from '../support/project.ts';

test('values and expressions are read in CEL, and a list in the structured form', async () => {
  const engine = await engineOf([
    variable('vips', { value: ['ann', 'bo'] }),
    variable('is_vip', { expression: 'metadata.?user.orValue("") in variables.vips' }),
    variable('cost-caps', { value: { production: 1, staging: 5 } }),
    policy('cap', {
      when: '!variables.is_vip && cost > variables["cost-caps"][environment]',
      failureMode: 'fail_closed',
    }),
    policy('vip', { when: { field: 'metadata.user', in: { variable: 'vips' } }, action: 'warn' }),
  ]);
  const decide = (environment, metadata) => engine.enforce({ environment, metadata, cost: 2 });
  expect(decide('production', {})).toMatchObject({ decision: 'block', faults: [] });
  expect(decide('staging', { user: 7 })).toMatchObject({ decision: 'allow', faults: [] });
  expect(policiesIn(decide('production', { user: 'bo' }).violations)).toEqual(['vip']);
  expect(decide('other', {}).faults).toMatchObject([{ error: 'no such key: other' }]);
});

test('an expression is evaluated once for each state of the request', async () => {
  let reads = 0;
  const items = new Proxy(['a'], {
    get(list, key) {
      if (key === Symbol.iterator) reads++;
      return list[key];
    },
  });
  const reading = (name, evaluationOrder) =>
    policy(name, {
      when: 'variables.found',
      action: 'warn',
      evaluationOrder,
      failureMode: 'fail_closed',
    });
  const engine = await engineOf([
    variable('found', { expression: 'metadata.items.exists(item, item == input)' }),
    ...[reading('a', 1), reading('b', 2), reading('d', 4), reading('e', 5)],
    policy('c', { action: { type: 'modify', set: { input: 'a' } }, evaluationOrder: 3 }),
  ]);
  expect(policiesIn(engine.enforce({ metadata: { items } }).violations)).toEqual(['c', 'd', 'e']);
  expect(reads).toBe(2);
});

test('a long list is stored once, and a look-up in a loop costs no more than in a short one', async () => {
  const blocked = Array.from({ length: 20_000 }, (_, at) => `tool-${at}`);
  const engine = await engineOf([
    variable('blocked', { value: { all: blocked } }),
    policy('constant', { when: 'tools.exists(t, t in variables.blocked.all)' }),
    policy('computed', {
      when: 'tools.exists(t, t in variables.blocked[agentId])',
      failureMode: 'fail_open',
    }),
  ]);
  expect(Buffer.from(engine.snapshot.bytes).toString().split('"tool-19999"')).toHaveLength(2);
  // Scanning the list for each of these would pass the cost limit several times over.
  const tools = [...Array.from({ length: 5000 }, (_, at) => `other-${at}`), 'tool-19999'];
  const { violations, faults } = engine.enforce({ tools, agentId: 'all' });
  expect([policiesIn(violations), faults]).toEqual([['computed', 'constant'], []]);
});

test.each(['metadata[variables.secret[0]] == 1', 'variables.secret.all(key, metadata[key] == 1)'])(
  'the fault of %s does not show the value',
  async (when) => {
    const engine = await engineOf([
      variable('secret', { value: ['codename'] }),
      policy('a', { when, failureMode: 'fail_open' }),
    ]);
    expect(engine.enforce({}).faults).toMatchObject([{ error: 'no such key' }]);
  },
);

test('variables that double a value at each level run into the cost limit', async () => {
  const levels = Array.from({ length: 15 }, (_, at) => {
    const below = at === 0 ? 'input' : `variables.v${at - 1}`;
    return variable(`v${at}`, { expression: `[${Array(20).fill(below).join(', ')}]` });
  });
  const engine = await engineOf([
    ...levels,
    policy('a', { when: 'variables.v14 == variables.v14' }),
  ]);
  expect(engine.enforce({})).toMatchObject({
    decision: 'block',
    faults: [{ error: expect.stringContaining('cost limit') }],
  });
});

test.each([
  ['an unknown variable', (content) => content.variables.pop()],
  [
    'a cycle',
    ({ variables: [a] }) =>
      Object.assign(a.expression, { lowered: { kind: 'variable', name: 'a' } }),
  ],
])('a snapshot with %s is refused', async (_, damage) => {
  const { content } = await snapshotOf([
    variable('a', { expression: 'cost > 1' }),
    policy('p', { when: 'variables.a' }),
  ]);
  damage(content);
  await expect(createEngine(await loadSnapshot(JSON.stringify(content)))).rejects.toMatchObject({
    code: 'SNAPSHOT_INVALID',
  });
});

test('a variable decides as its value would, with the index on and off', async () => {
  const scalar = fc.constantFrom('x', 'y', 'n3', 1, 2, null);
  const padding = Array.from({ length: 70 }, (_, at) => `n${at}`);
  const list = fc
    .tuple(fc.array(scalar, { minLength: 1, maxLength: 3 }), fc.boolean())
    .map(([items, isLong]) => (isLong ? [...items, ...padding] : items));
  const tests = [
    (read) => `metadata.a in ${read.list}`,
    (read) => `metadata.?a.orValue("x") in ${read.list}`,
    (read) => `has(metadata.a) && metadata.a in ${read.list} && cost > ${read.cap}`,
    (read) => `${read.test} || environment == "x"`,
    (read) => `${read.test} && metadata.b > ${read.cap}`,
    (read) => ({ field: 'metadata.b', in: read.items }),
  ];
  const request = fc.record({
    environment: fc.constantFrom('x', 'y'),
    cost: fc.nat(3),
    metadata: fc.record({ a: fc.oneof(scalar, fc.constant([1])), b: scalar }, { requiredKeys: [] }),
  });
  const property = fc.asyncProperty(
    list,
    fc.nat(3),
    fc.array(request, { minLength: 30, maxLength: 30 }),
    async (items, cap, requests) => {
      const policiesWith = (read) =>
        tests.map((when, at) =>
          policy(`p${at}`, { when: when(read), action: 'warn', failureMode: 'fail_open' }),
        );
      const written = await engineOf(
        policiesWith({ list: JSON.stringify(items), items, cap, test: '(metadata.a == "y")' }),
      );
      const named = await engineOf([
        variable('list', { value: items }),
        variable('cap', { value: cap }),
        variable('test', { expression: 'metadata.a == "y"' }),
        ...policiesWith({
          list: 'variables.list',
          items: { variable: 'list' },
          cap: 'variables.cap',
          test: 'variables.test',
        }),
      ]);
      const found = ({ violations, faults }) => [policiesIn(violations), policiesIn(faults)];
      for (const one of requests) {
        const expected = found(written.enforce(one, { explain: true }));
        expect(found(named.enforce(one))).toEqual(expected);
        expect(found(named.enforce(one, { explain: true }))).toEqual(expected);
      }
    },
  );
  await fc.assert(property, { seed: 7, numRuns: 40 });
});
