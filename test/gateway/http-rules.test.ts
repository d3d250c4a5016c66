import { once } from 'node:events';
import { connect } from 'node:net';
import { gzipSync } from 'node:zlib';
import type { FastifyInstance } from 'fastify';
import { describe, expect, test } from 'vitest';
import { mapLinks } from '../../src/gateway/links.ts';
import { recordsOf } from '../support/audit.ts';
import { sharedGateway } from '../support/gateway.ts';
import { gatewayPolicy, tokenCheck } from '../support/gateway-policies.ts';
import { keyOf } from '../support/keys.ts';
import { sendJson, serveOnLoopback } from '../support/loopback.ts';

const SECRET = 'up/stream+s3cret';
let now = Date.parse('2030-01-01');
let app: FastifyInstance;
const gatewayWith = sharedGateway({
  extend: (server) => {
    app = server;
  },
  clock: () => now,
  environment: { BYLAW_SECRET_UPSTREAM: `Bearer ${SECRET}`, BYLAW_SECRET_INTROSPECTION: 'unused' },
});
const CACHE = gatewayPolicy('cache', { action: { type: 'cache', ttl: '1m', shared: true } });

test('the upstream gets a final slash only if the caller sent one', async () => {
  const { send, upstream } = await gatewayWith({ policies: [CACHE] });
  for (const path of ['', '/', '?a=1']) await send(path);
  await (await gatewayWith({ version: { upstream: upstream.url } })).send('?a=1');
  expect(upstream.requests.map(({ url }) => url)).toEqual([
    '/base',
    '/base/',
    '/base?a=1',
    '/?a=1',
  ]);
});

test('an upstream that is written with a final slash keeps it, once', async () => {
  const { upstream } = await gatewayWith();
  const { send } = await gatewayWith({ version: { upstream: `${upstream.url}/graphql/` } });
  for (const path of ['', '/', '?a=1', '/b']) await send(path);
  expect(upstream.requests.map(({ url }) => url).join(' ')).toBe(
    '/graphql/ /graphql/ /graphql/?a=1 /graphql/b',
  );
});

test('interim answers that nobody asked for are passed over', async () => {
  const text = 'HTTP/1.1 100 Continue\r\n\r\n';
  const { send } = await gatewayWith({
    handle: (response) => {
      response.writeContinue();
      response.writeEarlyHints({ link: '</a.css>; rel=preload' });
      response.writeContinue();
      response.writeHead(201).end(text);
    },
  });
  for (const options of [{ method: 'POST', body: 'a' }, {}, {}])
    expect(await send('/a', options)).toMatchObject({ status: 201, text });
});

test('Via grows, Max-Forwards counts down, and an unknown transfer coding is refused', async () => {
  const { send, upstream } = await gatewayWith();
  const asking = (left) => ({
    method: 'OPTIONS',
    headers: { via: '2 edge', 'max-forwards': left },
  });
  const coded = {
    method: 'POST',
    body: gzipSync('a'),
    headers: { 'transfer-encoding': 'gzip, chunked' },
  };
  const statuses = [];
  for (const options of [asking(2), asking(0), coded])
    statuses.push((await send('/a', options)).status);
  expect(statuses).toEqual([200, 204, 400]);
  expect(upstream.requests).toMatchObject([
    { headers: { via: '2 edge, 1.1 bylaw', 'max-forwards': '1' } },
  ]);
});

describe('a header that names the upstream', () => {
  const address = {
    upstream: 'http://orders.example.com:81/base',
    prefix: '/gateway/orders',
    publicOrigin: 'https://api.example.com',
  };
  const UP = 'http://orders.example.com:81';
  test.each([
    ['location', '/gateway/orders/next', '/gateway/orders/next'],
    ['location', `${UP}/gateway/orders/base/next?a#b`, '/gateway/orders/next?a#b'],
    ['location', '/gateway/orders/next', '/gateway/orders/next', { upstream: UP }],
    ['location', '/gateway/orders-old', '/gateway/orders/gateway/orders-old', { upstream: UP }],
    ['location', 'https://orders.example.com:81/base/7', '/gateway/orders/7'],
    [
      'location',
      'https://api.example.com/gateway/orders/base/7',
      'https://api.example.com/gateway/orders/7',
    ],
    [
      'location',
      'https://api.example.com/login',
      'https://api.example.com/login',
      { upstream: UP },
    ],
    ['location', 'https://other.example.com/base/7', 'https://other.example.com/base/7'],
    ['location', `${UP}//other.example.com`, '/other.example.com'],
    ['location', '7', '7'],
    ['location', '7', '/gateway/orders/7', { isBare: true, upstream: `${UP}/base/` }],
    [
      'location',
      '/gateway/orders/v1/a',
      '/gateway/orders/a',
      { upstream: `${UP}/gateway/orders/v1` },
    ],
    ['location', 'base/7', '/gateway/orders/7', { isBare: true }],
    [
      'link',
      `<${UP}/base/a?p=1,2>; rel="next", </base/b>; title="<b>"`,
      '</gateway/orders/a?p=1,2>; rel="next", </gateway/orders/b>; title="<b>"',
    ],
    ['refresh', '5; url=/base/a', '5; url=/gateway/orders/a'],
    ['operation-location', `${UP}/base/jobs/1`, 'https://api.example.com/gateway/orders/jobs/1'],
    ['set-cookie', 'a=1; Path=/base/cart; HttpOnly', 'a=1; Path=/gateway/orders/cart; HttpOnly'],
    ['set-cookie', 'a=1; domain=orders.example.com; path=/', 'a=1; path=/'],
    ['set-cookie', 'a=1; path=/base/', 'a=1; Path=/gateway/orders'],
    ['set-cookie', 'a=1; Path=/base', 'a=1; Path=/gateway/orders', { upstream: `${UP}/base/v1` }],
    ['set-cookie', 'a=; Max-Age=0; Path=/', 'a=; Max-Age=0; Path=/', { upstream: UP }],
    ['set-cookie', 'a=1; Path=/gateway', 'a=1; Path=/gateway', { upstream: UP }],
    ['set-cookie', 'a=1', 'a=1', { isBare: true }],
    ['set-cookie', 'a=1; Domain=.example.com; Path=/', 'a=1; Domain=.example.com; Path=/'],
    ['set-cookie', '__Host-a=1; Path=/; Secure', '__Host-a=1; Path=/; Secure'],
  ])('%s: %s becomes %s', (name, sent, mapped, changes = {}) => {
    expect(mapLinks({ [name]: sent }, { ...address, ...changes })).toEqual({ [name]: mapped });
  });
});

test.each([
  ['keep-alive', 'stays open'],
  ['close', 'stays open'],
  ['keep-alive', 'closes'],
  ['close', 'closes'],
])('a %s caller gets an early 413 from an upstream that %s', async (connection, manner) => {
  const url = await serveOnLoopback((request, response) => {
    request.once('data', () => {
      request.pause();
      response.writeHead(413, { 'content-length': 9 });
      response.end('too large', () => manner === 'closes' && request.socket.destroy());
    });
  });
  const { node } = await gatewayWith({ version: { upstream: url } });
  const body = Buffer.alloc(20_000_000);
  const head = `POST /gateway/orders/a HTTP/1.1\r\nHost: a\r\nX-Api-Key: ${keyOf('shop')}\r\nConnection: ${connection}\r\nContent-Length: ${body.length}\r\n\r\n`;
  // As Python's clients do, it reads nothing until it has sent everything.
  const socket = connect(Number(new URL(node.url).port), '127.0.0.1').pause();
  socket.on('error', () => {}).write(head);
  expect(await new Promise((resolve) => socket.write(body, resolve))).toBeFalsy();
  const [answer] = await once(socket.resume(), 'data');
  socket.destroy();
  expect(String(answer)).toMatch(/^HTTP\/1.1 413 /);
});

test('only an idempotent request that got no byte is sent again, and only once', async () => {
  const { send, upstream } = await gatewayWith();
  const used = new WeakSet();
  const stale = (response) => {
    if (used.has(response.socket)) return response.destroy();
    used.add(response.socket);
    response.end();
  };
  for (const [method, handle, expected] of [
    ['GET', stale, [200, 2]],
    ['PUT', stale, [200, 2]],
    ['POST', stale, [502, 1]],
    ['GET', (response) => response.socket.resetAndDestroy(), [502, 2]],
    ['GET', ({ socket }) => socket.end('HTTP/1.1 2'), [502, 1]],
  ]) {
    // Several connections are left open, and each is dropped when it is used again.
    const waiting = [];
    upstream.handle = (response) => {
      used.add(response.socket);
      if (waiting.push(response) === 3) for (const one of waiting) one.end();
    };
    await Promise.all([1, 2, 3].map(() => send('/warm')));
    Object.assign(upstream, { handle, requests: [] });
    const body = method === 'GET' ? undefined : 'body';
    const { status } = await send('/a', { method, body });
    expect([status, upstream.requests.length], method).toEqual(expected);
    expect(upstream.requests.at(-1).text).toBe(body ?? '');
  }
});

describe('the cache', () => {
  const inSeconds = (seconds) => new Date(now + seconds * 1000).toUTCString();
  const cached = async (headersOf) => {
    const gateway = await gatewayWith({
      policies: [CACHE],
      handle: (response, request) =>
        response
          .writeHead(200, { date: inSeconds(0), ...headersOf(request) })
          .end(String(gateway.upstream.requests.length)),
    });
    return gateway;
  };

  test('keeps an answer for as long as it says that it is fresh', async () => {
    const cases = [
      [false, () => ({ expires: inSeconds(-1) })],
      [false, () => ({ expires: '0' })],
      [false, () => ({ expires: '2999' })],
      [false, () => ({ expires: inSeconds(5) })],
      [true, () => ({ expires: inSeconds(15) })],
      [false, () => ({ expires: inSeconds(15), age: '6' })],
      [true, () => ({ expires: '0', 'cache-control': 'Max-Age="15"' })],
      [false, () => ({ 'cache-control': 'max-age=15', date: inSeconds(-6) })],
      [false, () => ({ 'cache-control': 'max-age=15, s-maxage=5' })],
      [false, () => ({ 'cache-control': 'max-age=1e3' })],
      [false, () => ({ pragma: 'no-cache' })],
    ];
    const { send } = await cached(({ url }) => cases[url.split('/').at(-1)][1]());
    for (const [at, [isHit, headers]] of cases.entries()) {
      const first = await send(`/${at}`);
      now += 10_000;
      expect((await send(`/${at}`)).text === first.text, String(headers)).toBe(isHit);
    }
  });

  test('does what the request asks', async () => {
    const modified = inSeconds(-100);
    const { send } = await cached(() => ({
      etag: 'W/"1"',
      'last-modified': modified,
      'cache-control': 'max-age=40',
    }));
    const control = (value) => ({ 'cache-control': value });
    for (const [at, [headers, expected]] of [
      ...['no-cache', 'no-store', 'max-age=0', 'max-age=5', 'min-fresh=35'].map((one) => [
        control(one),
        'new',
      ]),
      ...['max-age=15', 'min-fresh=25', 'only-if-cached'].map((one) => [control(one), 'kept']),
      [{ pragma: 'no-cache' }, 'new'],
      [{ 'if-match': '"2"' }, 'new'],
      [{ 'if-none-match': '"0", "1"' }, 304],
      [{ 'if-modified-since': modified }, 304],
      [{ 'if-none-match': '"0"', 'if-modified-since': modified }, 'kept'],
      [control('only-if-cached, max-age=5'), 504],
    ].entries()) {
      const first = await send(`/${at}`);
      now += 10_000;
      const { status, text } = await send(`/${at}`, { headers });
      const source = text === first.text ? 'kept' : 'new';
      expect(status === 200 ? source : status, JSON.stringify(headers)).toBe(expected);
    }
  });

  test("forgets what any consumer's write has changed, even during a read", async () => {
    const { send, upstream } = await cached(({ method }) =>
      method === 'PUT' ? { location: '/base/b' } : {},
    );
    const texts = async () => [
      (await send('/a?x')).text,
      (await send('/b')).text,
      (await send('/c')).text,
    ];
    expect(await texts()).toEqual(['1', '2', '3']);
    await send('/a', { method: 'PUT', key: 'till' });
    expect(await texts()).toEqual(['5', '6', '3']);
    upstream.handle = async (response, { method }) => {
      if (method !== 'GET') return response.end();
      now += 1;
      await send('/d', { method: 'DELETE' });
      response.end('old');
    };
    await send('/d');
    upstream.handle = (response) => response.end('new');
    expect((await send('/d')).text).toBe('new');
  });
});

test("a version's headers reach the upstream, and its secrets nobody else", async () => {
  const headers = { Authorization: { secret: 'UPSTREAM' }, X_Tier: 'gold' };
  const { send, upstream, node } = await gatewayWith({
    version: { headers },
    set: { audit: { decisions: 'sync' } },
    policies: [
      gatewayPolicy('strip', {
        action: { type: 'modify', set: { headers: { authorization: null } } },
      }),
      gatewayPolicy('note', { phase: 'post', action: 'warn' }),
    ],
  });
  const text = `bad key ${SECRET}, or ${encodeURIComponent(SECRET)}. up`;
  const echoes = [
    (response) => response.writeHead(401, { 'x-got': `Bearer ${SECRET}` }).end(text),
    (response) => response.writeHead(401, { 'content-encoding': 'gzip' }).end(gzipSync(text)),
    (response) =>
      response.write(text.slice(0, 12), () => setImmediate(() => response.end(text.slice(12)))),
  ];
  const answers = [];
  for (const echo of echoes) {
    upstream.handle = echo;
    const own = {
      authorization: 'mine',
      'x-tier': 'mine',
      x_tier: 'mine',
      connection: 'authorization',
    };
    answers.push(await send('/a', { headers: own }));
    expect(answers.at(-1).text).toMatch(/^bad key \*+, or \*+\. up$/);
  }
  expect(upstream.requests[0].headers).toMatchObject({
    authorization: `Bearer ${SECRET}`,
    x_tier: 'gold',
  });
  expect(JSON.stringify(upstream.requests)).not.toContain('mine');
  upstream.handle = (response) =>
    response.writeHead(200, { 'content-encoding': 'other' }).end(text);
  expect((await send('/a')).status).toBe(502);
  const admin = { headers: { authorization: 'Bearer test-admin-token' } };
  const catalog = await (await fetch(`${node.url}/v1/apis`, admin)).json();
  expect(Object.keys(catalog.items[0].versions[0])).not.toContain('headers');
  expect(JSON.stringify([answers, node.logged, await recordsOf(node)])).not.toContain('s3cret');
});

test('refusals are recorded once a minute, and the rest are summarized', async () => {
  const when = (path) => `request.path == "${path}"`;
  const check = { type: 'rate_limit', limit: 1, window: '1h' };
  const { send, node } = await gatewayWith({
    plan: { rateLimit: { perSecond: 1, burst: 4 }, quota: { limit: 1, window: '1d' } },
    policies: [
      gatewayPolicy('once', { when: when('/once'), check }),
      gatewayPolicy('token', { when: when('/token'), check: tokenCheck() }),
      gatewayPolicy('agents', { appliesTo: ['enforce'], check }),
    ],
    handle: (response) => sendJson(response, {}),
  });
  const statuses = [];
  for (const path of ['/once', '/once', '/a', '/a', '/token', '/token', '/a', '/a'])
    statuses.push((await send(path)).status);
  for (const api of ['orders', 'orders', 'unheard-of'])
    statuses.push((await send('/a', { key: 'stranger', api })).status);
  expect(statuses).toEqual([200, 429, 429, 429, 401, 401, 429, 429, 403, 403, 404]);
  const headers = { authorization: `Bearer ${keyOf('till')}`, 'content-type': 'application/json' };
  const body = JSON.stringify({ orgId: 'acme', agentId: 'a', input: 'hello' });
  for (const _ of [1, 2]) await fetch(`${node.url}/v1/enforce`, { method: 'POST', headers, body });
  app.refusals.flush();
  await node.services.trail.flush();
  const records = (await recordsOf(node)).filter(({ action }) => action.startsWith('security.'));
  const shop = { api: 'orders', subscription: 'shop-v1', address: '127.0.0.1' };
  expect(records.map(({ action, payload }) => [action.slice(9), payload])).toEqual([
    ['rate_limited', { ...shop, policy: 'once' }],
    ['quota_exceeded', shop],
    ['token_denied', { ...shop, policy: 'token' }],
    ['rate_limited', shop],
    ['subscription_denied', { api: 'orders', cause: 'not_subscribed', address: '127.0.0.1' }],
    ['subscription_denied', { cause: 'unknown_api', address: '127.0.0.1' }],
    ['rate_limited', { policy: 'agents', address: '127.0.0.1' }],
    ['refusals_summarized', expect.objectContaining({ count: 4, byKey: { shop: 3, stranger: 1 } })],
  ]);
});
