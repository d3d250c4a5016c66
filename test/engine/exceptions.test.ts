import { expect, test, vi } from 'vitest';
import { moderationOf } from '../../src/engine/moderation/run.ts';
import { dispatcherOf, document } from '../support/dispatch.ts';
import { engineOf, policiesIn } from '../support/engine.ts';
import { exception, policy } from '../support/project.ts';

const MIGRATOR = 'agentId == "migrator"';
const EXPIRY = Date.parse('2999-01-01T00:00:00Z');
const LIFTED = [{ policy: 'no-export', exception: 'move' }];

test('it lifts only the named policies, for matching requests, until it expires', async () => {
  const engine = await engineOf([
    policy('no-export', { when: '"export" in tools' }),
    policy('cap', { when: 'cost > 1' }),
    exception('move', ['no-export'], MIGRATOR),
  ]);
  const request = { agentId: 'migrator', tools: ['export'] };
  const decide = (fields, timeMs = EXPIRY - 1) =>
    engine.enforce({ ...request, ...fields }, { timeMs });
  expect(decide({})).toMatchObject({ decision: 'allow', violations: [], exceptions: LIFTED });
  expect(policiesIn(decide({ cost: 2 }).violations)).toEqual(['cap']);
  for (const decision of [decide({ agentId: 'other' }), decide({}, EXPIRY)]) {
    expect([decision.decision, decision.exceptions]).toEqual(['block', undefined]);
  }
  expect(engine.enforce(request, { explain: true }).trace[1]).toEqual({
    policy: 'no-export',
    result: 'passed',
    reason: 'excepted',
    exception: 'move',
  });
});

test.each([
  ['a check that passes', { check: { type: 'tools', deny: ['x'] } }, undefined],
  ['a fault that fails open', { when: 'metadata.x', failureMode: 'fail_open' }, undefined],
  ['a shadow policy', { mode: 'shadow' }, undefined],
  ['a fault that fails closed', { when: 'metadata.x', failureMode: 'fail_closed' }, LIFTED],
])('it is listed only if it made a difference: %s', async (_, fields, exceptions) => {
  const engine = await engineOf([
    policy('no-export', fields),
    exception('move', ['no-export'], true),
  ]);
  for (const explain of [false, true]) {
    const decision = engine.enforce({}, { explain });
    expect([decision.decision, decision.faults, decision.exceptions]).toEqual([
      'allow',
      [],
      exceptions,
    ]);
  }
});

test('one whose condition faults does not apply, and the next one may', async () => {
  const engine = await engineOf([
    policy('no-export'),
    exception('by-ticket', ['no-export'], '!metadata.urgent'),
    exception('move', ['no-export'], MIGRATOR),
  ]);
  expect(engine.enforce({}).decision).toBe('block');
  expect(engine.enforce({ agentId: 'migrator' }).exceptions).toEqual(LIFTED);
});

test('no counter or validator is consulted, not even ahead of its turn', async () => {
  const ask = vi.fn(async () => ({ decision: 'allow' }));
  const validator = (name) =>
    document('Validator', name, {
      type: 'http',
      url: 'https://example.com',
      signingSecret: { secret: 'S' },
    });
  const engine = await engineOf(
    [
      validator('first'),
      validator('second'),
      policy('a', { check: { type: 'validator', validator: 'first' } }),
      policy('b', { check: { type: 'validator', validator: 'second' } }),
      policy('limit', { check: { type: 'rate_limit', limit: 1, window: '1h' } }),
      exception('move', ['b', 'limit'], MIGRATOR),
    ],
    { validators: { ask }, clock: () => 0 },
  );
  const decisions = [];
  for (const agentId of ['migrator', 'migrator', 'other', 'other']) {
    decisions.push((await engine.enforce({ agentId })).decision);
  }
  expect(decisions).toEqual(['allow', 'allow', 'allow', 'block']);
  expect(ask.mock.calls.map(([{ policy }]) => policy).join('')).toBe('aaabab');
});

test('a limit still counts a call that an excepted policy would have blocked', async () => {
  const engine = await engineOf(
    [
      policy('limit', { check: { type: 'rate_limit', limit: 1, window: '1h' } }),
      policy('no-export'),
      exception('move', ['no-export'], true),
    ],
    { clock: () => 0 },
  );
  expect([(await engine.enforce({})).decision, (await engine.enforce({})).decision]).toEqual([
    'allow',
    'block',
  ]);
});

test('dependents see an excepted policy as passed', async () => {
  const engine = await engineOf([
    policy('no-export', { when: 'cost > 1' }),
    policy('then', { prerequisites: ['no-export'], action: 'warn' }),
    policy('else', { prerequisites: ['no-export'], chainTrigger: 'any_violated' }),
    exception('move', ['no-export'], MIGRATOR),
  ]);
  const decision = engine.enforce({ agentId: 'migrator', cost: 2 });
  expect([policiesIn(decision.violations), policiesIn(decision.skippedByChain)]).toEqual([
    ['then'],
    ['else'],
  ]);
});

test('a notification and a moderation have them too', async () => {
  const { send } = await dispatcherOf({ 'no-export': {} }, [
    exception('move', ['no-export'], 'action.tenant == "acme"'),
  ]);
  expect(await send()).toMatchObject({ outcome: 'executed', exceptions: LIFTED });
  expect((await send({ tenant: 'other' })).outcome).toBe('suppressed');

  const { moderator } = await engineOf([
    policy('no-export', { appliesTo: ['moderate'] }),
    exception('move', ['no-export'], 'input == "ok"'),
  ]);
  const run = await moderator.runOffline({ content: 'ok', policies: ['no-export'] });
  expect(moderationOf(run)).toMatchObject({ result: 'success', exceptions: LIFTED });
});

test('one that lifts the mask of an event stream is listed', async () => {
  const mask = policy('no-export', {
    appliesTo: ['gateway'],
    phase: 'post',
    check: { type: 'pii' },
    action: 'mask',
  });
  const engine = await engineOf([mask, exception('move', ['no-export'], true)]);
  const consumer = { app: 'a', api: 'b', version: 'v1', plan: 'p' };
  const exchange = engine.gateway({
    consumer,
    subscription: 's',
    method: 'GET',
    path: '/',
    query: '',
    headers: {},
  });
  const head = { status: 200, headers: { 'content-type': 'text/event-stream' } };
  await exchange.pre();
  exchange.eventMasker(head);
  await exchange.post(head);
  expect(exchange.decision().exceptions).toEqual(LIFTED);
});
