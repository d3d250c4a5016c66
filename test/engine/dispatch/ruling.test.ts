import { describe, expect, test } from 'vitest';
import { loadSnapshot } from '../../../src/engine/load-snapshot.ts';
import { dispatcherOf, document } from '../../support/dispatch.ts';

const file = { filename: 'a.txt', content_type: 'text/plain', data_base64: 'aGVsbG8=' };
const reroute = (provider) => ({ type: 'reroute', provider });

describe('the request', () => {
  test('is normalised from either spelling', async () => {
    const { engine } = await dispatcherOf({
      big: { when: 'action.attachments.exists(a, a.sizeBytes == 5)', action: 'warn' },
    });
    const { action, violations } = await engine.dispatch({
      ...{ namespace: 'n', tenant: 't', provider: 'sms', payload: {}, attachments: [file] },
      ...{ action_type: 'send', dedup_key: 'k', created_at: '2026-01-01T01:00:00+01:00' },
    });
    expect(action).toMatchObject({
      actionType: 'send',
      dedupKey: 'k',
      createdAt: '2026-01-01T00:00:00.000Z',
      attachments: [{ id: 'a.txt', contentType: 'text/plain', dataBase64: 'aGVsbG8=' }],
    });
    expect(violations).toHaveLength(1);
  });

  test('is refused with the cause', async () => {
    const { send } = await dispatcherOf({});
    const deep = JSON.parse(`${'{"a":'.repeat(200)}1${'}'.repeat(200)}`);
    for (const [fields, cause] of [
      [{ action_type: 'x' }, 'actionType and action_type are the same field'],
      [{ provider: 'emial' }, 'did you mean "email"?'],
      [{ template: 'welcome' }, 'no template named "welcome"'],
      [{ createdAt: 'today' }, 'createdAt is not a time'],
      [{ tenant: 'a\nb' }, 'control characters'],
      [{ payload: deep }, 'nested deeper'],
      [{ payload: { body: 'x'.repeat(2 ** 20) } }, 'limit of 1 MB'],
      [{ attachments: [{ ...file, data_base64: '!' }] }, 'is not base64'],
    ]) {
      await expect(send(fields)).rejects.toThrow(cause);
    }
  });
});

describe('policies', () => {
  test('the first terminal action decides, also from a loaded snapshot', async () => {
    const of = (type, action) => ({ when: `action.type == "${type}"`, action });
    const { engine, send } = await dispatcherOf(
      {
        tracked: { action: { type: 'track', stateMachine: 'life', key: '[action.tenant, "a:b"]' } },
        a: of('a', 'allow'),
        r: of('r', reroute('review')),
        p: of('p', { type: 'require_approval', notify: 'sms' }),
        g: of('g', { type: 'group', by: ['action.payload.body'], wait: '1m' }),
        reviewed: { when: { field: 'action.provider', eq: 'review' }, action: 'allow' },
        rest: { action: 'suppress' },
      },
      [document('StateMachine', 'life', { initial: 'open', transitions: { open: ['done'] } })],
    );
    expect((await loadSnapshot(engine.snapshot.bytes)).id).toBe(engine.snapshot.id);
    const events = [{ policy: 'tracked', stateMachine: 'life', key: 'acme:a~:b' }];
    for (const [actionType, ruling] of Object.entries({
      a: { outcome: 'executed', policy: 'a', events },
      r: { outcome: 'rerouted', provider: 'review', received: { provider: 'email' } },
      p: { outcome: 'pending_approval', approval: { timeout: '1h', notify: 'sms' } },
      g: { outcome: 'grouped', group: { values: ['hello'], waitMs: 60_000, maxSize: 100 } },
      x: { outcome: 'suppressed', policy: 'rest', events: [] },
    })) {
      expect(await send({ actionType })).toMatchObject(ruling);
    }
    const keyOf = async (tenant) => (await send({ actionType: 'g', tenant })).group.key;
    expect(await keyOf('one')).toBe(await keyOf('one'));
    expect(await keyOf('one')).not.toBe(await keyOf('two'));
  });

  test('later policies, indexed ones too, see what was modified and masked', async () => {
    const { send } = await dispatcherOf({
      mark: { action: { type: 'modify', set: { input: 5, tags: { safe: true } } } },
      hide: { check: { type: 'pii', fields: ['action.payload', 'metadata'] }, action: 'mask' },
      marked: { when: 'has(action.payload.input) && action.payload.input == 5', action: 'allow' },
    });
    const payload = { body: 'to jo@example.com', tags: { old: 1 } };
    const { policy, action, received } = await send({
      payload,
      metadata: { by: 'jo@example.com' },
    });
    expect(policy).toBe('marked');
    expect(action.payload).toMatchObject({ input: 5, tags: { old: 1, safe: true } });
    expect(JSON.stringify(action)).not.toContain('jo@');
    expect(received.payload).toEqual({ body: 'to jo@example.com', tags: { old: 1 } });
  });

  test('a missing key faults though the policy is indexed, and fail_closed suppresses', async () => {
    const when = 'action.payload.level == "low"';
    const { send } = await dispatcherOf({ strict: { when, failureMode: 'fail_closed' } });
    expect(await send()).toMatchObject({ outcome: 'suppressed', policy: 'strict', faults: [{}] });
  });

  test('a judge reroutes what it flags', async () => {
    const judge = document('Validator', 'judge', { type: 'http', url: 'https://example.com' });
    const ask = ({ subject }) => ({ decision: subject.input.includes('rude') ? 'deny' : 'allow' });
    const { outcomes } = await dispatcherOf(
      { tone: { check: { type: 'validator', validator: 'judge' }, action: reroute('review') } },
      [{ ...judge, signingSecret: { secret: 'JUDGE' } }],
      { validators: { ask } },
    );
    expect(await outcomes({}, { payload: { body: 'rude' } })).toEqual(['executed', 'rerouted']);
  });
});

describe('another provider', () => {
  const policies = {
    moved: { when: 'action.type == "move"', action: reroute('sms') },
    sensitive: { check: { type: 'pii' }, action: 'warn' },
    'not-by-sms': {
      when: 'action.provider == "sms"',
      prerequisites: ['sensitive'],
      chainTrigger: 'any_violated',
    },
    one: { check: { type: 'rate_limit', limit: 1, window: '1h' } },
    mark: { action: { type: 'modify', set: { marked: true } } },
  };
  const payload = { body: 'jo@example.com' };

  test('a reroute cannot reach a channel that is blocked', async () => {
    const { send } = await dispatcherOf(policies);
    expect(await send({ actionType: 'move' })).toMatchObject({ outcome: 'rerouted' });
    expect(await send({ actionType: 'move', payload })).toMatchObject({
      outcome: 'suppressed',
      policy: 'not-by-sms',
    });
  });

  test('a recheck counts nothing, and only a step is modified', async () => {
    const { engine, send } = await dispatcherOf(policies);
    const { received } = await send({ payload });
    expect((await engine.recheck(received, 'sms', 'redirect')).allowed).toBe(false);
    const redirect = await engine.recheck(received, 'review', 'redirect');
    expect([redirect.allowed, redirect.action.payload]).toEqual([true, payload]);
    expect((await engine.recheck(received, 'review', 'step')).action.payload.marked).toBe(true);
  });
});
