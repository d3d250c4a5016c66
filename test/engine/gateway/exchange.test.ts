import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { createEngine } from '../../../src/engine/engine.ts';
import { AnswerCache } from '../../../src/engine/gateway/answer-cache.ts';
import {
  applyMergePatch,
  hasRepeatedKey,
  mapScalars,
} from '../../../src/engine/gateway/json-text.ts';
import { APIS, gatewayCall, gatewayPolicy, tokenCheck } from '../../support/gateway-policies.ts';
import { snapshotOf } from '../../support/project.ts';

const JSON_TYPE = { 'content-type': 'application/json' };
const OK = { status: 200, headers: JSON_TYPE };
const bytes = (text) => Buffer.from(text);

async function gatewayOf(policies, ports = {}) {
  const documents = Object.entries(policies).map(([name, fields]) => gatewayPolicy(name, fields));
  const engine = await createEngine(await snapshotOf([...APIS, ...documents]), ports);
  return (call = {}, timeMs = 0) => engine.gateway(gatewayCall(call), { timeMs });
}

describe('scopes and slots', () => {
  const inSlot = (scope, fields) => ({ slot: 'a', action: 'warn', scope, ...fields });
  const api = 'orders';

  it('runs only the most specific policy of a slot, without a promise', async () => {
    const open = await gatewayOf({
      global: inSlot(undefined),
      api: inSlot({ api }),
      version: inSlot({ api, version: 'v2' }),
      plan: inSlot({ api, plan: 'gold' }),
      route: inSlot({ api, route: 'refund' }),
      both: inSlot({ api, route: 'refund', version: 'v2' }),
      trial: inSlot({ api, version: 'v1' }, { mode: 'shadow' }),
      off: inSlot({ api: 'stock' }, { enabled: false }),
    });
    for (const [call, winner] of [
      [{ api: 'stock' }, 'global'],
      [{}, 'api'],
      [{ version: 'v2' }, 'version'],
      [{ version: 'v2', plan: 'gold' }, 'plan'],
      [{ plan: 'gold', route: 'refund' }, 'route'],
      [{ version: 'v2', route: 'refund' }, 'both'],
    ]) {
      const exchange = open(call);
      expect(exchange.pre()).toEqual({ outcome: 'continue' });
      expect(exchange.decision().violations.map((one) => one.policy)).toEqual([winner]);
    }
  });

  it("replaces an API's rate limit by a route's, and counts for each subscription", async () => {
    const limit = (limit) => ({
      action: 'block',
      check: { type: 'rate_limit', limit, window: '1m' },
    });
    const open = await gatewayOf({
      wide: inSlot({ api }, limit(1)),
      refunds: inSlot({ api, route: 'refund' }, limit(2)),
    });
    const refund = { route: 'refund' };
    const rulings = [];
    for (const call of [refund, refund, refund, {}, {}, { subscription: 'other' }]) {
      rulings.push(await open(call).pre());
    }
    expect(rulings.map((one) => one.status)).toEqual([
      undefined,
      undefined,
      429,
      undefined,
      429,
      undefined,
    ]);
    expect(rulings[2]).toMatchObject({ policy: 'refunds', retryAfterMs: 30_000 });
  });

  it("lets a scoped policy follow a global one, whatever else is in the scope's plan", async () => {
    const open = await gatewayOf({
      first: { scope: { api, plan: 'gold' }, action: 'warn', evaluationOrder: 1 },
      odd: { when: '"x-odd" in request.headers', action: 'warn' },
      stop: { scope: { api }, prerequisites: ['odd'], chainTrigger: 'any_violated' },
    });
    for (const plan of ['gold', 'free']) {
      expect(open({ plan, headers: { 'x-odd': '1' } }).pre().policy).toBe('stop');
      expect(open({ plan }).pre().outcome).toBe('continue');
    }
  });
});

describe('bodies', () => {
  const MASK = {
    phase: 'post',
    check: { type: 'pii', detect: ['credit_card', 'ssn'] },
    action: 'mask',
  };

  it.each([
    [{ when: 'request.path == "/a"' }, false, false],
    [{ when: 'has(request.body.a)' }, true, false],
    [{ when: 'has(request.body.a)', scope: { api: 'stock' } }, false, false],
    [{ when: '[request].exists(r, r.body == "a")' }, true, false],
    [{ when: { field: 'request.body.a', eq: 1 }, phase: 'post' }, true, false],
    [{ action: { type: 'modify', set: { headers: { a: 'b' } } }, phase: 'post' }, false, false],
    [{ action: { type: 'modify', set: { body: { a: 1 } } }, phase: 'post' }, false, true],
    [{ check: { type: 'injection' } }, true, false],
    [MASK, false, true],
  ])('knows what %j reads', async (fields, request, response) => {
    const { readsRequestBody, readsResponseBody } = (await gatewayOf({ one: fields }))();
    expect([readsRequestBody, readsResponseBody]).toEqual([request, response]);
  });

  it('masks JSON, whatever its type says, and leaves the rest as it was', async () => {
    const open = await gatewayOf({ mask: MASK });
    const around = (card, number, ssn) =>
      `{ "id": 12345678901234567891,\n "price": 1.50, "a": ["\\u00e9", ${card}, ${number}], "ssn": ${ssn} }`;
    const sent = around('"\\u0034111 1111 1111 1111"', '4111111111111111', '"078-05-1121"');
    for (const head of [OK, { status: 200, headers: {} }]) {
      const { body } = open().post(head, bytes(sent));
      expect(String(body)).toBe(around('"[CREDIT_CARD]"', '"[CREDIT_CARD]"', '"[SSN]"'));
    }
    const text = open().post({ status: 200, headers: {} }, bytes('pay 4111111111111111'));
    expect(String(text.body)).toBe('pay [CREDIT_CARD]');
    expect(open({ headers: { range: 'bytes=0-9' } }).pre().headers.range).toBeNull();
    expect(open().post({ ...OK, status: 206 }, bytes('"4111"')).outcome).toBe('blocked');
  });

  it.each([
    [{ unreadable: 'it is too large' }, 'too large'],
    [bytes('{"a":'), 'not valid JSON'],
    [bytes('{"a":1,"\\u0061":2}'), 'same key twice'],
    [Buffer.from('{"a":1}', 'utf16le'), 'not UTF-8'],
    [bytes('['.repeat(200) + ']'.repeat(200)), 'nested deeper'],
  ])('faults only the policies that read a bad body (%#)', async (body, cause) => {
    const open = await gatewayOf({
      a: { when: { field: 'request.body.a', eq: 1 }, failureMode: 'fail_open' },
      b: { action: 'warn' },
      c: { when: 'request.method == "PUT"', check: { type: 'pii' } },
    });
    const exchange = open({ method: 'POST', headers: JSON_TYPE });
    expect(exchange.pre(body).outcome).toBe('continue');
    expect(exchange.decision()).toMatchObject({
      violations: [{ policy: 'b' }],
      faults: [{ policy: 'a', error: expect.stringContaining(cause) }],
    });
    const closed = open({ method: 'PUT', headers: JSON_TYPE }).pre(body);
    expect(closed).toMatchObject({ status: 403, policy: 'c' });
  });

  it('modifies headers and JSON, for later policies too', async () => {
    const set = { headers: { 'X-Tier': 'gold', cookie: null }, body: { a: { b: 2 }, gone: null } };
    const open = await gatewayOf({
      a: { action: { type: 'modify', set } },
      b: { when: 'request.body.a.b != 2 || "cookie" in request.headers', category: 'security' },
    });
    const call = { method: 'POST', headers: { cookie: 'a=b' } };
    const ruling = open(call).pre(bytes('{"id":12345678901234567891,"a":{"c":[1.0]},"gone":1}'));
    expect(ruling.headers).toEqual({ 'x-tier': 'gold', cookie: null });
    expect(String(ruling.body)).toBe('{"id":12345678901234567891,"a":{"c":[1.0],"b":2}}');
  });

  it('reads JSON text as JSON.parse does', () => {
    const upper = (text) => text.replaceAll('~', '!');
    const agrees = fc.property(fc.jsonValue(), fc.nat(2), (inner, indent) => {
      const text = JSON.stringify({ inner, last: '~' }, null, indent);
      expect(hasRepeatedKey(text)).toBe(false);
      const revived = JSON.parse(text, (_, one) => (typeof one === 'string' ? upper(one) : one));
      expect(JSON.parse(mapScalars(text, upper))).toEqual(revived);
      expect(JSON.parse(applyMergePatch(text, { last: 1 }))).toEqual({
        ...JSON.parse(text),
        last: 1,
      });
    });
    fc.assert(agrees, { seed: 1, numRuns: 200 });
  });
});

describe('the oauth check', () => {
  const active = { active: true, scope: 'read write', aud: ['orders'] };
  const TOKENS = {
    good: { ...active, exp: 30 },
    lasting: active,
    narrow: { ...active, scope: 'reader' },
    foreign: { ...active, aud: 'stock' },
    early: { ...active, nbf: 99 },
    odd: { active: 'true' },
  };
  const bearer = (token) => ({ headers: { authorization: `Bearer ${token}` } });

  async function guarded() {
    const asked = [];
    const introspect = async (_, token) => {
      asked.push(token);
      return { answer: TOKENS[token] ?? { active: false } };
    };
    const check = tokenCheck({ scopes: ['read'], audience: 'orders' });
    return { asked, open: await gatewayOf({ auth: { check } }, { introspection: { introspect } }) };
  }

  it('tells a bad token from a missing scope', async () => {
    const { open } = await guarded();
    expect(open().pre()).toMatchObject({ status: 401, challenge: 'Bearer' });
    for (const token of ['unknown', 'foreign', 'early', 'two words']) {
      const challenge = 'Bearer error="invalid_token"';
      expect(await open(bearer(token)).pre()).toMatchObject({ status: 401, challenge });
    }
    const challenge = 'Bearer error="insufficient_scope", scope="read"';
    expect(await open(bearer('narrow')).pre()).toMatchObject({ status: 403, challenge });
    expect((await open(bearer('odd')).pre()).message).toMatch('could not be evaluated');
  });

  it.each([
    [401, { token_type: 'Bearer', token_use: 'refresh_token' }],
    [401, { token_type: 'Bearer', token_usage: 'refresh_token' }],
    [401, { token_type: 'Bearer', typ: 'Offline' }],
    [401, { token_type: 'urn:ietf:params:oauth:token-type:refresh_token' }],
    [401, { typ: 'ID' }],
    [401, { token_use: 'id_token' }],
    [401, { token_type: 'DPoP' }],
    [401, { token_type: 'Bearer', cnf: { 'x5t#S256': 'thumbprint' } }],
    [401, {}, { requireTokenType: true }],
    [200, {}],
    [
      200,
      { token_type: 'bearer', token_use: 'access_token', cnf: null },
      { requireTokenType: true },
    ],
    [200, { token_type: 'access_token', typ: 'at+jwt' }, { requireTokenType: true }],
  ])('gives %i for an active token with %j', async (status, claims, options = {}) => {
    const introspection = { introspect: () => ({ answer: { active: true, ...claims } }) };
    const open = await gatewayOf({ auth: { check: tokenCheck(options) } }, { introspection });
    expect((await open(bearer('a')).pre()).status ?? 200).toBe(status);
  });

  it('asks once, and remembers no longer than the token lives', async () => {
    const { open, asked } = await guarded();
    await Promise.all([open(bearer('good')).pre(), open(bearer('good')).pre()]);
    expect(open(bearer('good'), 29_999).pre()).toEqual({ outcome: 'continue' });
    expect((await open(bearer('good'), 30_000).pre()).status).toBe(401);
    for (const timeMs of [0, 59_999, 60_000]) await open(bearer('lasting'), timeMs).pre();
    expect(asked).toEqual(['good', 'good', 'lasting', 'lasting']);
    // The clock has been set back.
    await open(bearer('lasting'), 0).pre();
    expect(asked).toHaveLength(5);
  });
});

describe('the cache action', () => {
  async function filled(options) {
    const cache = new AnswerCache();
    const policies = {
      a: { action: { type: 'cache', ttl: '1m', ...options } },
      b: { action: 'warn' },
    };
    const open = await gatewayOf(policies, { cache });
    const first = open();
    first.pre();
    cache.put(first.cacheInstructionFor(OK), { ...OK, body: bytes('1') }, 0);
    return { open, first };
  }

  it.each([false, true])('tells requests apart (shared: %s)', async (shared) => {
    const { open } = await filled({ shared, key: 'consumer.plan' });
    const hit = open();
    expect(hit.pre().outcome).toBe('cached');
    expect(hit.decision().violations.map((one) => one.policy)).toEqual(['a']);
    expect(open({ subscription: 'other' }).pre().outcome).toBe(shared ? 'cached' : 'continue');
    for (const call of [
      { api: 'stock' },
      { version: 'v2' },
      { plan: 'gold' },
      { method: 'POST' },
      { path: '/other' },
      { query: 'a=1' },
      { headers: { authorization: 'Bearer a' } },
      { headers: { cookie: 'a=b' } },
    ]) {
      expect(open(call).pre().outcome, JSON.stringify(call)).toBe('continue');
    }
    expect(open({}, 60_000).pre().outcome).toBe('continue');
  });

  it('keeps no answer that is personal or an error', async () => {
    const { first } = await filled({ shared: true });
    expect(first.cacheInstructionFor({ status: 500, headers: {} })).toBeUndefined();
    for (const headers of [
      { 'set-cookie': ['a=b'] },
      { 'cache-control': 'max-age=5, No-Store' },
      { 'cache-control': 'private' },
      { vary: 'Accept, X-User' },
    ]) {
      expect(first.cacheInstructionFor({ status: 200, headers })).toBeUndefined();
    }
  });
});

it('records no credential, cookie or body', async () => {
  const open = await gatewayOf({
    a: { when: 'request.query[request.body.a] == "b"', failureMode: 'fail_open' },
  });
  const headers = {
    authorization: 'hidden',
    cookie: 'hidden',
    'x-api-key': 'hidden',
    accept: '*/*',
  };
  const exchange = open({ method: 'POST', headers, query: 'access_token=hidden&a=1&a=2' });
  exchange.pre(bytes('{"a":"hidden"}'));
  exchange.post({ status: 200, headers: { 'set-cookie': ['hidden'] } });
  const record = exchange.record();
  expect(record.decision.faults).toHaveLength(1);
  expect(JSON.stringify(record)).not.toContain('hidden');
  expect(record.request).toMatchObject({ query: { a: ['1', '2'] }, headers: { accept: '*/*' } });
});
