import { once } from 'node:events';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { recordsOf } from '../support/audit.ts';
import { gatewayDocuments, sharedGateway, startGateway } from '../support/gateway.ts';
import { gatewayPolicy } from '../support/gateway-policies.ts';
import { keyOf } from '../support/keys.ts';
import { sendJson } from '../support/loopback.ts';

const refusalOf = (answer) => [answer.status, answer.json().error.code];

let now = Date.parse('2030-01-01');
// As under --dev, where the other routes take no key.
const gatewayWith = sharedGateway({ access: { kind: 'local' }, clock: () => now });

test('only a subscribed key gets through, under --dev too', async () => {
  const { send, upstream } = await gatewayWith();
  const bearer = { authorization: `Bearer ${keyOf('shop')}` };
  const keyless = await send('/a', { key: null, headers: bearer });
  expect([...refusalOf(keyless), keyless.headers['www-authenticate']]).toEqual([
    401,
    'UNAUTHORIZED',
    'ApiKey',
  ]);
  expect(refusalOf(await send('/a', { key: 'unknown' }))).toEqual([401, 'UNAUTHORIZED']);
  expect(refusalOf(await send('/a', { key: 'stranger' }))).toEqual([403, 'FORBIDDEN']);
  expect((await send('/a', { headers: { 'x-api-version': 'v2' } })).status).toBe(403);
  expect(refusalOf(await send('/a', { api: 'other' }))).toEqual([404, 'NOT_FOUND']);
  expect((await send('/a', { method: 'TRACE' })).status).toBe(405);
  expect(upstream.requests).toEqual([]);
  expect((await send('')).json()).toEqual({ ok: true });
});

test('the clock deprecates and then retires a version', async () => {
  const version = { deprecatedAt: '2030-02-01', retirementAt: '2030-03-01' };
  const { send } = await gatewayWith({ version });
  expect((await send('/a')).headers.deprecation).toBeUndefined();
  now = Date.parse('2030-02-01');
  const notice = { deprecation: `@${now / 1000}`, sunset: 'Fri, 01 Mar 2030 00:00:00 GMT' };
  expect((await send('/a')).headers).toMatchObject(notice);
  now = Date.parse('2030-03-01');
  expect(refusalOf(await send('/a'))).toEqual([410, 'API_RETIRED']);
});

test('any method, type, body and query arrive as they were sent', async () => {
  const { send, upstream } = await gatewayWith();
  const body = Buffer.from([0x7b, 0xff, 0, 0xfe]);
  for (const [method, type] of [
    ['POST', 'application/json'],
    ['PUT', 'not a type'],
    ['PROPFIND', 'text/xml'],
    ['GET', 'application/octet-stream'],
  ]) {
    const headers = { 'content-type': type, 'content-length': body.length };
    expect((await send("/a?x=%2F&x='+&y", { method, body, headers })).status).toBe(200);
    const seen = { method, bytes: body, url: "/base/a?x=%2F&x='+&y" };
    expect(upstream.requests.at(-1)).toMatchObject({ ...seen, headers: { 'content-type': type } });
  }
  await send('/a', { method: 'DELETE', body, headers: { 'transfer-encoding': 'chunked' } });
  expect(upstream.requests.at(-1).bytes).toEqual(body);
});

test('headers of one hop, and claims about the caller, go no further', async () => {
  const { send, upstream } = await gatewayWith();
  upstream.handle = (response) =>
    sendJson(response, {}, 302, {
      connection: 'x-inner',
      'x-inner': '1',
      'proxy-authenticate': 'Basic',
      'set-cookie': ['a=1', 'b=2'],
      'content-disposition': 'attachment; filename="k\xf6ln"',
      location: `${upstream.url}/base/next?a=1`,
    });
  const traceparent = `00-${'1'.repeat(32)}-${'2'.repeat(16)}-01`;
  const spoofed = ['x-forwarded-for', 'x_forwarded_for', 'x-forwarded-host', 'forwarded'];
  const more = ['x-bylaw-app', 'x-real-ip', 'x-http-method-override', 'x-original-url'];
  const hops = ['x-hop', 'te', 'keep-alive', 'proxy-authorization'];
  const headers = Object.fromEntries([...spoofed, ...more, ...hops].map((name) => [name, 'no']));
  const connection = 'X-Hop, x-bylaw-plan';
  const answer = await send('/a', {
    key: 'till',
    headers: { ...headers, connection, traceparent, authorization: 'Bearer own' },
  });
  expect(upstream.requests[0].headers).toEqual({
    host: new URL(upstream.url).host,
    connection: 'keep-alive',
    authorization: 'Bearer own',
    traceparent,
    via: '1.1 bylaw',
    'x-forwarded-for': '127.0.0.1',
    'x-forwarded-prefix': '/gateway/orders',
    'x-bylaw-app': 'Kasse K%C3%B6ln',
    'x-bylaw-plan': 'free',
    'x-bylaw-subscription': 'till-v1',
  });
  expect(answer.headers).toMatchObject({
    'set-cookie': ['a=1', 'b=2'],
    location: '/gateway/orders/next?a=1',
  });
  expect(Object.keys(answer.headers).join()).not.toMatch(/x-inner|proxy-/);
});

test('behind a trusted proxy, the upstream is told the caller and the public address', async () => {
  const server = { trustedProxies: ['127.0.0.1'], publicUrl: 'https://api.example.com/edge' };
  const handle = (response) => sendJson(response, {}, 201, { location: '/base/a/7' });
  const { send, upstream, node } = await startGateway({ server, handle });
  const headers = { 'x-forwarded-for': '192.0.2.1, 192.0.2.7', 'x-forwarded-host': 'other' };
  expect((await send('/a', { headers })).headers.location).toBe('/edge/gateway/orders/a/7');
  expect(upstream.requests[0].headers).toMatchObject({
    'x-forwarded-for': '192.0.2.7',
    'x-forwarded-host': 'api.example.com',
    'x-forwarded-proto': 'https',
    'x-forwarded-prefix': '/edge/gateway/orders',
  });
  await send('/a', { headers, key: 'unknown' });
  await node.services.trail.flush();
  const [refusal] = await recordsOf(node, 'action=security.key_invalid');
  expect(refusal.payload.address).toBe('192.0.2.7');
});

test('a WebSocket is refused, and an offer of h2c is passed over', async () => {
  const { send, upstream } = await gatewayWith();
  const offering = (upgrade) => ({ headers: { connection: 'Upgrade', upgrade } });
  const refused = await send('/a', offering('WebSocket'));
  expect([refused.status, refused.text]).toEqual([400, expect.stringContaining('WebSockets')]);
  expect((await send('/a', { ...offering('h2c'), method: 'POST', body: 'x' })).status).toBe(200);
  expect(upstream.requests.map(({ text }) => text)).toEqual(['x']);
});

test('the bytes of a header that is not ASCII arrive unchanged', async () => {
  const line = Buffer.from('Content-Disposition: attachment; filename="Köln 東京"');
  const answer = ['HTTP/1.1 200 OK\r\nContent-Length: 2\r\n', line, '\r\n\r\nok'];
  const handle = ({ socket }) => socket.end(Buffer.concat(answer.map((one) => Buffer.from(one))));
  const { headers } = await (await gatewayWith({ handle })).send('/a');
  expect(line.toString('latin1')).toBe(`Content-Disposition: ${headers['content-disposition']}`);
});

test('no spelling of a path gets past its route, or out of the base path', async () => {
  const policies = [gatewayPolicy('no-refunds', { scope: { api: 'orders', route: 'refund' } })];
  const set = { audit: { decisions: 'async' } };
  const { send, upstream, node } = await gatewayWith({ policies, set });
  const joints = ['/', '/', '/', '/', '//', '/./', '/x/../', '/x/%2E%2e/', '/%2e/', ';a/'];
  const odd = ['%2F', '\\', '%5c', '%252F', '/../', '/..;/', '/%252e%252e/', '/../../', '/a/'];
  const joint = fc.constantFrom(...joints, ...joints, ...odd);
  const path = fc
    .tuple(
      ...[joint, fc.constantFrom('orders', 'ORDERS', '%6Frders', 'order%C5%BF', 'other'), joint],
      ...[fc.constant('7'), joint, fc.constantFrom('refund', 'Refund', '%72efund', '%2572efund')],
      fc.constantFrom('', '', '/', '/.', ';a', '/x/..', '%00', '#a'),
    )
    .map((parts) => `/${parts.join('')}`);
  const statuses = new Set();
  for (const one of fc.sample(path, { seed: 10, numRuns: 120 })) {
    statuses.add((await send(one, { method: 'POST' })).status);
  }
  expect([...statuses].sort()).toEqual([200, 400, 403]);
  for (const { url } of upstream.requests) {
    // As the most lenient of servers would read it.
    const decoded = decodeURIComponent(decodeURIComponent(url)).replace(/;[^/]*/g, '');
    const read = new URL(decoded.replace(/[\\/]+/g, '/').replace('#', '%23'), upstream.url)
      .pathname;
    expect(decodeURIComponent(read).toUpperCase(), url).toMatch(
      /^\/BASE\/(?!ORDERS\/[^/]+\/REFUND\/?$)/,
    );
  }
  await node.services.trail.flush();
  const passed = await recordsOf(node, 'action=decision.gateway&outcome=continue');
  const seenByPolicies = passed.map(({ payload }) => `/base${payload.request.path}`);
  expect(seenByPolicies).toEqual(upstream.requests.map(({ url }) => url));
});

test('a failure shows nothing internal, and is for error policies', async () => {
  const action = { type: 'respond', status: 503, body: { retry: true } };
  const when = 'request.path == "/soft" && error.code == "UPSTREAM_UNAVAILABLE"';
  const policies = [gatewayPolicy('soften', { phase: 'error', when, action })];
  const { send, upstream, node } = await startGateway({ policies, handle: (one) => one.destroy() });
  const hard = await send('/hard', { method: 'POST', body: 'x' });
  const error = { code: 'UPSTREAM_UNAVAILABLE', message: 'the upstream is unavailable' };
  expect([hard.status, hard.json()]).toEqual([502, { error }]);
  const soft = await send('/soft');
  expect([soft.status, soft.json()]).toEqual([503, { retry: true }]);
  upstream.handle = (response) => sendJson(response, { own: true }, 503);
  expect((await send('/soft')).json()).toEqual({ own: true });
  expect(upstream.requests.map(({ method }) => method)).toEqual(['POST', 'GET', 'GET', 'GET']);
  upstream.handle = (response) => sendJson(response, {}, 799);
  expect((await send('/odd')).status).toBe(502);
  expect(node.logged).toContainEqual(expect.objectContaining({ event: 'gateway.upstream_failed' }));
  const headers = { authorization: 'Bearer test-admin-token' };
  const metrics = await (await fetch(`${node.url}/metrics`, { headers })).text();
  expect(metrics).toMatch(
    /bylaw_gateway_requests_total{api="orders",outcome="upstream_failed".*} 3/,
  );
});

test('an upstream that --allow-net does not cover is not called', async () => {
  const { send, upstream } = await startGateway({ server: { allowNet: [] } });
  const answer = await send('/a', { method: 'POST', body: 'x' });
  expect([answer.status, upstream.connections]).toEqual([502, 0]);
  expect(answer.text).not.toContain('127.0.0.1');
});

test('a silent upstream gives 504', async () => {
  const set = { limits: { gatewayTimeout: '1s' } };
  const { send } = await gatewayWith({ set, handle: () => {} });
  expect(refusalOf(await send('/a'))).toEqual([504, 'UPSTREAM_TIMEOUT']);
});

test('when either side hangs up, the other is cut off', async () => {
  const held = [];
  const { open, node } = await startGateway({ handle: (response) => void held.push(response) });
  for (const [at, side] of ['caller, waiting', 'caller, reading', 'upstream'].entries()) {
    const request = open('/a').on('error', () => {});
    request.end();
    await expect.poll(() => held.length).toBe(at + 1);
    if (side !== 'caller, waiting') held[at].write('part');
    const [response] = side === 'caller, waiting' ? [] : await once(request, 'response');
    if (side === 'upstream') {
      held[at].destroy();
      await expect(response.toArray()).rejects.toThrow('aborted');
    } else {
      request.destroy();
      await expect.poll(() => held[at].destroyed).toBe(true);
    }
  }
  expect([node.internalErrors, node.logged]).toEqual([[], []]);
  const { outcomes } = node.services.gateway.metrics.of('orders');
  const counts = () => outcomes.samples().map(({ labels, value }) => `${labels.outcome} ${value}`);
  await expect.poll(counts).toEqual(['cancelled 2', 'upstream_failed 1']);
});

test('in sync mode the record is durable before the upstream is called', async () => {
  const policies = [gatewayPolicy('no-teapots', { phase: 'post', when: 'response.status == 418' })];
  const audit = { decisions: 'sync', redact: { fields: ['x-name'] } };
  const { send, upstream, node } = await startGateway({ policies, set: { audit } });
  let before = [];
  upstream.handle = async (response) => {
    before = await node.services.store.db.selectFrom('audit_records').selectAll().execute();
    sendJson(response, {}, 418);
  };
  const headers = { authorization: 'Bearer a-token', 'x-name': 'Private Name' };
  expect(refusalOf(await send('/a', { headers }))).toEqual([403, 'POLICY_BLOCKED']);
  expect(before.at(-1).action).toBe('decision.gateway');
  const records = await recordsOf(node, 'entityType=decision');
  const payload = { consumer: { version: 'v1' }, subscription: 'shop-v1' };
  expect(records).toMatchObject([
    { action: 'decision.gateway', outcome: 'continue', actorId: 'shop', payload },
    { action: 'decision.gateway_answer', outcome: 'blocked', entityId: records[0].entityId },
  ]);
  expect(JSON.stringify(records)).not.toMatch(/a-token|Private Name|bylaw_test/);

  await node.swap(gatewayDocuments(upstream.url, { set: { audit: { storePayload: false } } }));
  await send('/a');
  const last = (await recordsOf(node, 'entityType=decision')).at(-1);
  expect(last.payload).toMatchObject({ ...payload, request: null });
});
