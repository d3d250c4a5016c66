import type { FastifyInstance } from 'fastify';
import { expect, test } from 'vitest';
import { document } from '../../support/dispatch.ts';
import { consumerOf, gatewayDocuments } from '../../support/gateway.ts';
import { gatewayPolicy } from '../../support/gateway-policies.ts';
import { keyOf } from '../../support/keys.ts';
import { LOOPBACK, startLoopback } from '../../support/loopback.ts';
import { httpClient, mcpServer, toolCall } from '../../support/mcp.ts';
import { sharedServer } from '../../support/shared-server.ts';

const BUDGET = 6_000_000;
/** It counts as half of the budget, so one caller has room for only one. */
const LARGE = 'x'.repeat(800_000);

let app: FastifyInstance;
const start = sharedServer({
  allowNet: LOOPBACK,
  admissionLimits: { budgetBytes: BUDGET, refusalGapMs: 0 },
  extend(server) {
    app = server;
  },
});

const gateway = (path, method) => async (node) => {
  const { status, text } = await consumerOf(node.url).send(path, { method });
  return `${status} ${text}`;
};
const model = async (node) => {
  const answer = await fetch(`${node.url}/models/m/v1/chat/completions`, {
    method: 'POST',
    headers: { 'x-api-key': keyOf('shop'), 'content-type': 'application/json' },
    body: JSON.stringify({ model: 'a', messages: [{ role: 'user', content: 'Hi' }] }),
  });
  return `${answer.status} ${await answer.text()}`;
};
const mcp = async (node) =>
  (await httpClient(node.url, 's', 'shop').send(toolCall(1, 'read'))).text;

const json = (value) => ['application/json', JSON.stringify(value)];
const events = (value) => ['text/event-stream', `data: ${JSON.stringify(value)}\n\n`];
const choice = (field) => ({
  choices: [{ index: 0, [field]: { content: LARGE }, finish_reason: 'stop' }],
});
const result = (id) => ({
  jsonrpc: '2.0',
  id,
  result: { content: [{ type: 'text', text: LARGE }] },
});

test.each([
  ['the gateway', gateway('/read'), () => json(LARGE), /^503 .*OVERLOADED/],
  ['the gateway, after a POST', gateway('/read', 'POST'), () => json(LARGE), /^502 /],
  ["the gateway's cache", gateway('/keep'), () => json(LARGE), /^200 "x{800000}"$/],
  ['a model', model, () => json(choice('message')), /^503 .*overloaded/],
  ["a model's stream", model, () => events(choice('delta')), /overloaded/],
  ['an MCP server', mcp, (id) => json(result(id)), /overloaded/],
  ["an MCP server's stream", mcp, (id) => events(result(id)), /overloaded/],
])(
  'an answer that is held for %s counts against the budget',
  async (_, call, answerTo, refused) => {
    let finishFirst = () => {};
    const upstream = await startLoopback((response, { text }) => {
      const [type, body] = answerTo(text && JSON.parse(text).id);
      response.writeHead(200, { 'content-type': type }).write(body.slice(0, -2));
      const finish = () => response.end(body.slice(-2));
      if (upstream.requests.length === 1) finishFirst = finish;
      else finish();
    });
    const scope = { api: 'orders', route: 'read' };
    const policies = [
      gatewayPolicy('reads', { scope, phase: 'post', when: 'response.body == "a"' }),
      gatewayPolicy('cache', {
        when: 'request.path == "/keep"',
        action: { type: 'cache', ttl: '1m' },
      }),
    ];
    const node = await start([
      ...gatewayDocuments(upstream.url, {
        policies,
        version: { routes: [{ name: 'read', path: '/read' }] },
      }),
      document('ModelProvider', 'm', { type: 'openai', url: upstream.url }),
      mcpServer('s', upstream.url),
    ]);
    const held = () =>
      expect.poll(() => app.admission.budget.held, { interval: 5, timeout: 10_000 });
    const first = call(node);
    await held().toBe(BUDGET / 2);
    expect(await call(node)).toMatch(refused);
    finishFirst();
    expect((await first).includes(LARGE)).toBe(true);
    await held().toBe(0);
  },
);
