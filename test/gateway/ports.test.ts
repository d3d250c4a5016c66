import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { AnswerCache } from '../../src/engine/gateway/answer-cache.ts';
import { recordsOf } from '../support/audit.ts';
import { sharedGateway } from '../support/gateway.ts';
import { gatewayPolicy, tokenCheck } from '../support/gateway-policies.ts';
import { sendJson, startLoopback } from '../support/loopback.ts';

const CACHE = gatewayPolicy('cache', { action: { type: 'cache', ttl: '1m' } });

let now = 0;
const gatewayWith = sharedGateway({
  clock: () => now,
  environment: {
    BYLAW_SECRET_JUDGE: 'a-signing-secret-for-tests',
    BYLAW_SECRET_INTROSPECTION: 'pass:word&more',
  },
});

test("a cached answer is one consumer's, until it expires or a snapshot comes", async () => {
  const { send, upstream, node, documents } = await gatewayWith({
    policies: [CACHE],
    handle: (response) => response.end(String(upstream.requests.length)),
  });
  const textOf = async (options = {}) => (await send('/a', options)).text;
  expect([await textOf(), await textOf(), await textOf({ key: 'till' })]).toEqual(['1', '1', '2']);
  expect(await textOf({ headers: { authorization: 'Bearer other' } })).toBe('3');
  expect(await textOf({ body: 'x', headers: { 'transfer-encoding': 'chunked' } })).toBe('4');
  now = 59_000;
  expect(await send('/a')).toMatchObject({ text: '1', headers: { age: '59' } });
  now = 60_000;
  expect([await textOf(), await textOf()]).toEqual(['5', '5']);
  expect([await textOf({ method: 'POST' }), await textOf()]).toEqual(['6', '7']);
  await node.swap([...documents, gatewayPolicy('other', { when: 'request.path == "/b"' })]);
  expect(await textOf()).toBe('8');
});

test('only what may be shared is kept, and a hit is masked like any answer', async () => {
  const mask = gatewayPolicy('mask', { phase: 'post', check: { type: 'pii' }, action: 'mask' });
  const { send, upstream } = await gatewayWith({ policies: [CACHE, mask] });
  const cases = [
    [1, 200, {}],
    [2, 500, {}],
    [2, 200, { 'set-cookie': 'a=1' }],
    [2, 200, { vary: '*' }],
    [2, 200, { vary: 'X-User' }],
    ...['no-store', 'private', 'max-age=0'].map((one) => [2, 200, { 'cache-control': one }]),
  ];
  for (const [at, [calls, status, headers]] of cases.entries()) {
    upstream.requests.length = 0;
    upstream.handle = (response) =>
      response
        .writeHead(status, { ...headers, 'content-encoding': 'gzip' })
        .end(gzipSync('ops@example.com'));
    const texts = [(await send(`/${at}`)).text, (await send(`/${at}`)).text];
    expect([upstream.requests.length, ...texts], `case ${at}`).toEqual([
      calls,
      '[EMAIL]',
      '[EMAIL]',
    ]);
  }
});

test('a shared cache keeps answers apart by what policies sent to the upstream', async () => {
  const policies = [
    gatewayPolicy('tier', {
      when: 'consumer.app == "shop"',
      evaluationOrder: 1,
      action: { type: 'modify', set: { headers: { 'x-tier': 'gold' } } },
    }),
    { ...CACHE, action: { ...CACHE.action, shared: true } },
  ];
  const handle = (response, { headers }) => response.end(headers['x-tier'] ?? 'plain');
  const { send, upstream } = await gatewayWith({ policies, handle });
  const texts = [];
  for (const key of ['shop', 'till', 'shop']) texts.push((await send('/a', { key })).text);
  expect([texts, upstream.requests.length]).toEqual([['gold', 'plain', 'gold'], 2]);
});

test('a validator judges both bodies, gets no credential, and fails closed', async () => {
  const judge = await startLoopback((response, { text }) => {
    const { input, output = input } = JSON.parse(text);
    if (output === 'break') return sendJson(response, {}, 500);
    const decision = ['deny', 'require_approval'].includes(output) ? output : 'allow';
    sendJson(response, { decision, reason: 'private words' });
  });
  const check = { type: 'validator', validator: 'judge' };
  const validator = { apiVersion: 'bylaw/v1', kind: 'Validator', name: 'judge', type: 'http' };
  const { send, upstream } = await gatewayWith({
    policies: [
      { ...validator, url: judge.url, signingSecret: { secret: 'JUDGE' } },
      ...['pre', 'post'].map((phase) => gatewayPolicy(phase, { phase, check })),
    ],
    handle: (response, { text }) => response.end(text.replace('answer ', '')),
  });
  const headers = { authorization: 'Bearer hidden' };
  const answers = [];
  for (const body of ['answer yes', 'deny', 'require_approval', 'break', 'answer deny']) {
    answers.push(await send('/a?token=hidden', { method: 'POST', headers, body }));
  }
  expect(answers.map(({ status }) => status)).toEqual([200, 403, 403, 403, 403]);
  expect(upstream.requests.map(({ text }) => text)).toEqual(['answer yes', 'answer deny']);
  const metadata = { app: 'shop', api: 'orders', version: 'v1', method: 'POST', path: '/a' };
  expect(judge.requests.slice(0, 2).map(({ text }) => JSON.parse(text))).toMatchObject([
    { input: 'answer yes', metadata },
    { output: 'yes', metadata },
  ]);
  expect(JSON.stringify(judge.requests)).not.toMatch(/hidden|bylaw_test/);
  expect(answers.map(({ text }) => text).join()).not.toContain('private words');
});

test('a full cache drops what was used longest ago', () => {
  const cache = new AnswerCache(25_000);
  const put = (key, size) =>
    cache.put({ key, ttlMs: 1 }, { status: 200, headers: {}, body: Buffer.alloc(size) }, 0);
  put('a', 10_000);
  put('b', 10_000);
  cache.get('a', 0);
  put('c', 10_000);
  put('too large', 30_000);
  expect(['a', 'b', 'c', 'too large'].filter((key) => cache.get(key, 0))).toEqual(['a', 'c']);
});

test('an answer that was cached while the clock was ahead is not served', () => {
  const cache = new AnswerCache();
  const answer = { status: 200, headers: {}, body: Buffer.alloc(1) };
  cache.put({ key: 'a', ttlMs: 60_000 }, answer, 7_200_000);
  expect([cache.get('a', 7_199_000)?.status, cache.get('a', 0)]).toEqual([200, undefined]);
});

test('tokens are introspected once, and written nowhere', async () => {
  const tokens = await startLoopback((response, { text }) => {
    const token = new URLSearchParams(text).get('token');
    if (token === 'tok-breaks') return response.end(`cannot read ${token}`);
    sendJson(response, { active: token !== 'tok-old', scope: token === 'tok+good' ? 'read' : '' });
  });
  const check = tokenCheck({ url: tokens.url, scopes: ['read'] });
  const { send, node } = await gatewayWith({
    policies: [gatewayPolicy('oauth', { check, failureMode: 'fail_closed' })],
    set: { audit: { decisions: 'sync' } },
  });
  const answers = [];
  for (const token of ['tok+good', 'tok+good', 'tok-old', 'tok-narrow', 'tok-breaks']) {
    answers.push(await send('/a', { headers: { authorization: `Bearer ${token}` } }));
  }
  expect(answers.map(({ status }) => status)).toEqual([200, 200, 401, 403, 403]);
  expect(answers[2].headers['www-authenticate']).toBe('Bearer error="invalid_token"');
  expect(tokens.requests).toHaveLength(4);
  expect(tokens.requests[0].headers.authorization).toBe(
    `Basic ${btoa('gateway:pass%3Aword%26more')}`,
  );
  const written = [node.logged, await recordsOf(node), answers.map(({ text }) => text)];
  expect(JSON.stringify(written)).not.toMatch(/tok[+-]/);
});

test("a token server's outage fails open, but the node's own stall does not", async () => {
  const tokens = await startLoopback((response) => sendJson(response, {}, 503));
  const policiesWith = (timeout) => [
    gatewayPolicy('oauth', {
      check: tokenCheck({ url: tokens.url, timeout }),
      failureMode: 'fail_open',
    }),
  ];
  const statusWith = async (timeout) => {
    const { send } = await gatewayWith({ policies: policiesWith(timeout) });
    return (await send('/a', { headers: { authorization: 'Bearer a' } })).status;
  };
  expect(await statusWith('10s')).toBe(200);
  // The node shares this thread.
  tokens.handle = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 350);
  expect(await statusWith('200ms')).toBe(403);
});
