import { Agent } from 'node:http';
import { gzipSync } from 'node:zlib';
import type { FastifyInstance } from 'fastify';
import { expect, onTestFinished, test } from 'vitest';
import { document } from '../../support/dispatch.ts';
import { consumerOf, gatewayDocuments } from '../../support/gateway.ts';
import { gatewayPolicy } from '../../support/gateway-policies.ts';
import { enforceHead, openConnection } from '../../support/http.ts';
import { apiKey, keyOf, withKey } from '../../support/keys.ts';
import { LOOPBACK, sendJson, startLoopback } from '../../support/loopback.ts';
import { mcpServer, toolCall } from '../../support/mcp.ts';
import { openStream } from '../../support/model-provider.ts';
import { sharedServer } from '../../support/shared-server.ts';

const KB = 1024;
const text = (bytes) => 'x '.repeat(bytes / 2);
const maps = (bytes) => Array(Math.floor(bytes / 3)).fill({});
const [GREEDY, QUIET] = [withKey('greedy'), withKey('quiet')];
const CHAT = '/models/openai/v1/chat/completions';
const HOOK = '/v1/hooks/claude-code';
const SHED = {
  status: 503,
  headers: { 'retry-after': '1' },
  body: { error: { code: 'OVERLOADED' } },
};

let app: FastifyInstance;
/** Each ends a request that `/hold` or the model's provider keeps open. */
const held = [];

const start = sharedServer({
  allowNet: LOOPBACK,
  // Ticks come only from `pass`.
  admissionLimits: { budgetBytes: 6000 * KB, modelCalls: 2, refusalGapMs: 5, tickMs: 3_600_000 },
  extend(server) {
    app = server;
    const hold = () => new Promise((resolve) => held.push(() => resolve({})));
    server.post('/hold', { config: { roles: ['client'] } }, hold);
  },
});

function pass(ticks) {
  for (let tick = 0; tick < ticks; tick++) app.admission.tick();
}

const until = (read) => expect.poll(read, { interval: 5, timeout: 10_000 });
const inFlight = () => app.admission.budget.held;

/** Each test has to leave the budget as it found it. */
async function startNode() {
  const upstream = await startLoopback((response, { url }) => {
    if (!url.includes('chat')) return sendJson(response, {});
    openStream(response).flushHeaders();
    held.push(() => response.end('data: [DONE]\n\n'));
  });
  const policies = [
    gatewayPolicy('reads', { when: 'request.body == "no"', failureMode: 'fail_closed' }),
    ...['greedy', 'quiet'].map((name) => apiKey(name, ['client'], { tenants: [name] })),
    document('ModelProvider', 'openai', { type: 'openai', url: upstream.url }),
    mcpServer('tools', upstream.url),
  ];
  const node = await start(gatewayDocuments(upstream.url, { policies }));
  onTestFinished(async () => {
    for (const end of held.splice(0)) end();
    await until(() => pass(10) ?? [inFlight(), app.admission.tickets.size]).toEqual([0, 0]);
  });
  const hold = async (body, options = GREEDY) => {
    const before = held.length;
    void node.post('/hold', body, options);
    await until(() => held.length).toBe(before + 1);
  };
  return { ...node, upstream, hold, gateway: consumerOf(node.url) };
}

function headOf(path, length, key = 'greedy') {
  const headers = [`X-Api-Key: ${keyOf(key)}`, `Content-Length: ${length}`];
  return enforceHead(...headers)
    .replace('/v1/enforce', path)
    .replace(/Bearer \S+/, `Bearer ${keyOf(key)}`);
}

test('a caller past its share is refused before its body is read, and others are not', async () => {
  const node = await startNode();
  await node.hold({ input: text(700 * KB) });
  const connection = await openConnection(node.url);
  connection.send(headOf('/v1/enforce', 400 * KB));
  await until(connection.received).toMatch(/^HTTP\/1.1 503.*retry-after: 1.*OVERLOADED/s);
  expect((await node.enforce({ orgId: 'greedy' }, GREEDY)).status).toBe(200);
  expect((await node.enforce({ orgId: 'quiet', input: text(400 * KB) }, QUIET)).status).toBe(200);
  const { metrics } = (await node.get('/metrics?format=json')).body;
  expect(metrics.flatMap(({ samples }) => samples)).toEqual(
    expect.arrayContaining([
      { name: 'bylaw_requests_shed_total', labels: { reason: 'memory' }, value: 1 },
      {
        name: 'bylaw_http_requests_total',
        labels: { route: '/v1/enforce', status: '200' },
        value: 2,
      },
      {
        name: 'bylaw_http_requests_total',
        labels: { route: '/v1/enforce', status: '503' },
        value: 1,
      },
      { name: 'bylaw_in_flight_bytes', labels: {}, value: inFlight() },
    ]),
  );
});

test('a body counts by what it costs when parsed, and the costliest fits a quiet node', async () => {
  const node = await startNode();
  const send = (a) => node.enforce({ orgId: 'greedy', metadata: { a } }, GREEDY);
  expect((await send(maps(100 * KB))).status).toBe(200);
  await node.hold({ input: text(700 * KB) });
  expect((await send(text(100 * KB))).status).toBe(200);
  expect(await send(maps(100 * KB))).toMatchObject(SHED);
});

test('the proxies, the hook and the gateway shed too, each in its own form', async () => {
  const node = await startNode();
  await node.hold({ input: text(700 * KB) });
  const a = maps(100 * KB);
  expect(await node.post(CHAT, { model: 'a', a }, GREEDY)).toMatchObject(SHED);
  expect(await node.post('/mcp/tools', toolCall(1, 'a', { a }), GREEDY)).toMatchObject(SHED);
  for (const tool_input of [{ a }, { a: text(700 * KB) }]) {
    const event = { hook_event_name: 'PreToolUse', tool_name: 'Bash', tool_input };
    const { status, body } = await node.post(HOOK, event, GREEDY);
    expect([status, body.hookSpecificOutput.permissionDecision]).toEqual([200, 'deny']);
    expect(body.hookSpecificOutput.permissionDecisionReason).toContain('overloaded');
  }
  const [body, headers] = [JSON.stringify(a), { 'content-encoding': 'gzip' }];
  for (const sent of [{ body }, { body: gzipSync(body), headers }, { body: text(900 * KB) }]) {
    const answer = await node.gateway.send('/a', { method: 'POST', ...sent });
    expect({ ...answer, body: answer.json() }).toMatchObject(SHED);
  }
  expect(node.upstream.requests).toEqual([]);
});

test.each([
  ['/v1/enforce', 'greedy', 503],
  [HOOK, 'greedy', 200],
  ['/gateway/orders/a', 'shop', 503],
])('an upload to %s that stalls loses its place when that is needed', async (path, key, status) => {
  const node = await startNode();
  const stalled = await openConnection(node.url);
  stalled.send(headOf(path, 700 * KB, key) + text(2 * KB));
  await until(inFlight).toBeGreaterThan(2800 * KB);
  const send = () => node.enforce({ orgId: 'quiet', input: text(700 * KB) }, QUIET);
  expect(await send()).toMatchObject(SHED);
  pass(10);
  expect((await node.enforce({})).status).toBe(200);
  expect(stalled.received()).toBe('');
  expect((await send()).status).toBe(200);
  await until(stalled.received).toMatch(new RegExp(`^HTTP/1.1 ${status}.*arriving slowly`, 's'));
});

test('the tenants of one key have shares of their own', async () => {
  const node = await startNode();
  const send = (orgId) => node.enforce({ orgId, input: text(60 * KB) });
  while ((await send('a')).status === 200)
    await node.hold({ orgId: 'a', input: text(60 * KB) }, {});
  expect(await send('a')).toMatchObject(SHED);
  expect((await send('b')).status).toBe(200);
});

test('hanging up gives back nothing while the work goes on', async () => {
  const node = await startNode();
  const agent = new Agent();
  node.post('/hold', { input: text(700 * KB) }, { agent }).catch(() => {});
  await until(() => held.length).toBe(1);
  agent.destroy();
  await until(() => [...app.admission.tickets][0].state).toBe('abandoned');
  pass(1);
  expect(inFlight()).toBeGreaterThan(2800 * KB);
  held.pop()();
  await new Promise(setImmediate);
  pass(1);
  expect(inFlight()).toBe(0);
});

test('pipelined requests are given back when their connection breaks', async () => {
  const node = await startNode();
  const connection = await openConnection(node.url);
  connection.send(`${headOf('/hold', 2)}{}`.repeat(3));
  await until(() => held.length).toBe(3);
  app.server.closeAllConnections();
  await until(() => pass(60) ?? inFlight()).toBe(0);
});

test("a model's stream gives back its request's share, and a key may have only so many", async () => {
  const node = await startNode();
  const headers = { ...GREEDY.headers, 'content-type': 'application/json' };
  const body = JSON.stringify({ model: 'a', stream: true, messages: [], a: maps(60 * KB) });
  for (let open = 1; open <= 2; open++) {
    const answer = await fetch(node.url + CHAT, { method: 'POST', headers, body });
    expect([answer.status, inFlight() > 2000 * KB]).toEqual([200, true]);
    pass(1);
    expect(inFlight()).toBeLessThan(open * 90 * KB);
  }
  const third = await node.post(CHAT, { model: 'a' }, GREEDY);
  expect([third.status, third.body.error.code]).toEqual([429, 'TOO_MANY_STREAMS']);
});

test('a request that gets no turn in time is shed, while probes and scrapes answer', async () => {
  const node = await startNode();
  const { limits, turns } = app.admission;
  const usual = { ...limits };
  onTestFinished(() => void Object.assign(limits, usual));
  Object.assign(limits, { sliceMs: 0, sharedSliceMs: 0 });
  const first = [node.enforce({}), node.get('/v1/node')];
  await until(() => turns.waiting).toBe(2);
  for (const path of ['/healthz', '/readyz', '/metrics?format=json']) {
    expect((await node.get(path)).status).toBe(200);
  }
  pass(11);
  expect(await node.enforce({ input: text(100 * KB) })).toMatchObject(SHED);
  const later = node.enforce({});
  await until(() => turns.waiting).toBe(3);
  pass(10);
  expect(await Promise.all(first)).toMatchObject([SHED, SHED]);
  Object.assign(limits, usual);
  expect((await later).status).toBe(200);
});

test('a burst may queue, but a caller that is being refused has only a short queue', async () => {
  const node = await startNode();
  const { limits, turns } = app.admission;
  const usual = { ...limits };
  onTestFinished(() => void Object.assign(limits, usual));
  Object.assign(limits, { sliceMs: 0, sharedSliceMs: 0 });
  const send = (bytes) => node.enforce({ orgId: 'greedy', input: text(bytes) }, GREEDY);
  const queued = [...Array.from({ length: 40 }, () => send(10)), send(30 * KB)];
  await until(() => turns.waiting).toBe(41);
  expect(await send(900 * KB)).toMatchObject(SHED);
  expect(await send(30 * KB)).toMatchObject(SHED);
  pass(4);
  queued.push(send(30 * KB));
  await until(() => turns.waiting).toBe(42);
  Object.assign(limits, usual);
  expect(new Set((await Promise.all(queued)).map(({ status }) => status))).toEqual(new Set([200]));
});
