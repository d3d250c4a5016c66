import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { compileProject } from '../../src/compiler/compile-project.ts';
import { createEngine } from '../../src/engine/engine.ts';
import { Counters } from '../../src/engine/state/counters.ts';
import { fromUnits, toUnits } from '../../src/engine/state/decimal.ts';
import { policy, snapshotOf, writeProject } from '../support/project.ts';
import { asking, httpValidator } from '../support/validators.ts';

const NOW = Date.parse('2027-01-31T23:00:00Z');
const HOUR = 3_600_000;
const rate = (check = {}, fields = {}) =>
  policy('rate', { check: { type: 'rate_limit', limit: 2, window: '1m', ...check }, ...fields });
const spend = (check = {}, fields = {}) =>
  policy('spend', { check: { type: 'spend', limit: 1, window: 'month', ...check }, ...fields });
const engineOf = async (documents, options = {}) =>
  createEngine(await snapshotOf(documents), { clock: () => NOW, ...options });

async function verdicts(engine, requests) {
  const found = [];
  for (const request of requests) found.push((await engine.enforce(request)).decision);
  return found.join(' ');
}
const costing = (...costs) => costs.map((cost) => ({ cost }));

test('a rate limit says when to retry, and admits the call just then', async () => {
  const engine = await engineOf([rate({ burst: 1 })]);
  const after = (ms) => engine.enforce({}, { timeMs: NOW + ms });
  expect((await after(0)).decision).toBe('allow');
  expect((await after(0)).violations).toMatchObject([{ policy: 'rate', retryAfterMs: 30_000 }]);
  expect((await after(29_999)).violations[0].retryAfterMs).toBe(1);
  expect((await after(30_000)).decision).toBe('allow');
});

test('sums are exact, and a budget comes back with its window', async () => {
  const engine = await engineOf([spend({ limit: 0.3 })]);
  expect(await verdicts(engine, costing(0.1, 0.25, 0.2, 0))).toBe('allow block allow allow');
  expect((await engine.enforce({ cost: 0.1 })).violations[0].retryAfterMs).toBe(HOUR);
  expect((await engine.enforce({ cost: 0.4 })).violations[0]).not.toHaveProperty('retryAfterMs');
  expect((await engine.enforce({ cost: 0.3 }, { timeMs: NOW + HOUR })).decision).toBe('allow');
});

test('an amount is counted as its decimal digits say', () => {
  const property = fc.property(fc.bigInt(0n, 10n ** 15n), fc.nat(18), (digits, places) => {
    const amount = Number(`${digits}e-${places}`);
    expect(toUnits(amount)).toBe(digits * 10n ** BigInt(18 - places));
    expect(fromUnits(toUnits(amount))).toBe(amount);
  });
  fc.assert(property, { seed: 1, numRuns: 100 });
});

test('a limit of 0 blocks a cost, allows a free call, and faults on no cost', async () => {
  const engine = await engineOf([spend({ limit: 0 })]);
  expect(await verdicts(engine, costing(0.01, 0))).toBe('block allow');
  expect(await engine.enforce({})).toMatchObject({
    decision: 'block',
    violations: [],
    faults: [{ policy: 'spend', failureMode: 'fail_closed', error: 'the call gives no cost' }],
  });
});

test('a call that is only warned still spends', async () => {
  const engine = await engineOf([spend({}, { action: 'warn' })]);
  expect(await verdicts(engine, costing(0.6, 0.6, 0.1))).toBe('allow warn warn');
});

describe('keys', () => {
  test('each tenant has a counter, unless a key says otherwise', async () => {
    const calls = [{ orgId: 'a' }, { orgId: 'b' }, { orgId: 'a' }, {}, {}];
    const byTenant = await engineOf([rate({ limit: 1 })]);
    expect(await verdicts(byTenant, calls)).toBe('allow allow block allow block');
    const pairs = [
      ['a', 'bc'],
      ['ab', 'c'],
      ['a', 7],
      ['a', '7'],
    ].map(([orgId, user]) => ({ orgId, metadata: { user } }));
    const byUser = await engineOf([rate({ limit: 1, key: '[orgId, metadata.user]' })]);
    expect(await verdicts(byUser, pairs)).toBe('allow allow allow block');
  });

  test('one that is missing or is no scalar is a fault', async () => {
    const engine = await engineOf([rate({ key: 'metadata.user' })]);
    for (const user of [undefined, '', null, [], ['a', ''], { id: 1 }, [['a']]]) {
      const { decision, faults } = await engine.enforce({
        metadata: user === undefined ? {} : { user },
      });
      expect([user, decision, faults.length]).toEqual([user, 'block', 1]);
    }
  });
});

test.each([
  [rate({ key: 'agentID' }), 'unknown-variable'],
  [rate({ key: 'metadata' }), 'type-mismatch'],
  [spend({ key: 'metadata.?user' }), 'type-mismatch'],
  [spend({ window: '0s' }), 'invalid-value'],
  [rate({ window: 'month' }), 'invalid-value'],
  [rate({ limit: 1e9, window: '365d' }), 'limit-exceeded'],
])('a bad limit does not compile: %#', async (document, code) => {
  const { diagnostics } = await compileProject(writeProject([document]));
  expect(diagnostics.map((one) => one.code)).toEqual([code]);
});

describe('a blocked call takes nothing', () => {
  const limits = [rate(), spend()];
  const bad = { cost: 0.5, input: 'bad' };
  const when = 'input == "bad"';

  test.each([
    ['an earlier policy', { when, evaluationOrder: 1 }],
    ['a later policy', { when, evaluationOrder: 200 }],
    ['a dependent policy', { when, prerequisites: ['rate', 'spend'] }],
    ['a later limit', { ...rate({ limit: 0 }), name: 'z', when }],
    ['a fault', { when: `${when} && metadata.x`, category: 'security', prerequisites: ['spend'] }],
  ])('when %s blocks it', async (_, fields) => {
    const engine = await engineOf([...limits, policy('z', fields)]);
    expect(await verdicts(engine, [bad, bad, bad, ...costing(0.5, 0.5, 0)])).toBe(
      'block block block allow allow block',
    );
  });

  test('not even for a moment, when its block can be foreseen', async () => {
    const engine = await engineOf([...limits, policy('z', { when })]);
    const calls = [bad, bad, bad, ...costing(0.5, 0.5)].map((one) => engine.enforce(one));
    expect((await Promise.all(calls)).map(({ decision }) => decision).join(' ')).toBe(
      'block block block allow allow',
    );
  });

  test('but a call that an allow saves from the block is counted', async () => {
    const engine = await engineOf([rate(), policy('s', { when, action: 'allow' }), policy('z')]);
    expect(await verdicts(engine, [bad, bad, bad])).toBe('allow allow block');
  });
});

test('a shadow policy counts nothing', async () => {
  const engine = await engineOf([spend({}, { mode: 'shadow' })]);
  for (const cost of [1, 1]) expect((await engine.enforce({ cost })).shadow).toBeUndefined();
  expect((await engine.enforce({ cost: 2 })).shadow).toMatchObject([{ policy: 'spend' }]);
});

test('a settlement replaces the reservation once, and only for its tenant', async () => {
  const engine = await engineOf([spend(), { ...spend({ window: '1d' }), name: 'daily' }]);
  const { id } = await engine.enforce({ orgId: 'a', cost: 1 });
  const settle = async (fields, options = {}) =>
    (await engine.enforce({ phase: 'post', settles: id, cost: 0.25, ...fields }, options))
      .settlement;
  expect(await settle({ orgId: 'b' })).toBe('not_found');
  expect(await settle({ orgId: 'a' }, { dryRun: true })).toBe('settled');
  expect((await engine.enforce({ orgId: 'a', cost: 0.1 })).decision).toBe('block');
  expect(await settle({ orgId: 'a' })).toBe('settled');
  expect(await settle({ orgId: 'a', cost: 0 })).toBe('not_found');
  const calls = [0.76, 0.75].map((cost) => ({ orgId: 'a', cost }));
  expect(await verdicts(engine, calls)).toBe('block allow');
  for (const fields of [{ phase: 'post' }, { cost: 1 }]) {
    expect(() => engine.enforce({ settles: id, ...fields })).toThrow('settles needs a cost');
  }
});

test.each([
  ['fail_closed', 'block'],
  ['fail_open', 'allow'],
])('counters that fail are a fault: %s gives %s', async (failureMode, decision) => {
  const down = () => Promise.reject(new Error('db.internal is down'));
  const errors = [];
  const engine = await engineOf([rate({}, { failureMode })], {
    counters: new Counters({ read: down, update: down }),
    onError: (error) => errors.push(error.message),
  });
  expect(await engine.enforce({})).toMatchObject({
    decision,
    faults: [{ policy: 'rate', error: 'the check failed with an internal error' }],
  });
  expect(errors).toEqual(['db.internal is down']);
  const settled = await engine.enforce({ phase: 'post', settles: 'x', cost: 1 });
  expect(settled.settlement).toBe('failed');
});

test('a call that reaches no limit is decided without a promise', async () => {
  const engine = await engineOf([rate({}, { when: 'cost > 1' })]);
  expect(engine.enforce({})).not.toBeInstanceOf(Promise);
  expect(engine.enforce({ cost: 2 })).toBeInstanceOf(Promise);
});

test("an approval that a validator asks for escapes no later limit, whatever its policy's shortCircuit", async () => {
  const first = asking('bank', { shortCircuit: true, evaluationOrder: 1 });
  const documents = [httpValidator('bank', 'https://example.com'), first, rate({ limit: 1 })];
  const validators = { ask: ({ subject }) => ({ decision: subject.input }) };
  const engine = await engineOf(documents, { validators });
  const asks = { input: 'require_approval' };
  expect(await verdicts(engine, [asks, asks])).toBe('require_approval block');
  expect((await engine.enforce({ input: 'deny' })).violations).toHaveLength(1);
});
