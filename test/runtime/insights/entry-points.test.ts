// A known mix of requests through the client, the hook, the proxies and the gateway.

import { expect, test } from 'vitest';
import { withClient } from '../../support/client.ts';
import { consumerOf, gatewayDocuments } from '../../support/gateway.ts';
import { gatewayPolicy } from '../../support/gateway-policies.ts';
import { apiKey, withKey } from '../../support/keys.ts';
import { LOOPBACK, sendJson, startLoopback } from '../../support/loopback.ts';
import { httpClient, mcpServer, startEchoUpstream } from '../../support/mcp.ts';
import { policy } from '../../support/project.ts';
import { startServer } from '../../support/server.ts';

const read = async (node, path) => (await node.get(`/v1/insights/${path}`)).body;

test.each(['sync', 'off'])('with the trail %s, each decision counts once', async (decisions) => {
  const api = await startLoopback((response) => sendJson(response, {}));
  const policies = [
    gatewayPolicy('no-deletes', { when: 'request.method == "DELETE"' }),
    gatewayPolicy('watched', { when: 'request.method == "GET"', mode: 'shadow' }),
    gatewayPolicy('no-leaks', { phase: 'post', when: 'request.path == "/leak"' }),
    policy('no-shell', { check: { type: 'tools', deny: ['Bash', 'shell'] } }),
    mcpServer('echo', (await startEchoUpstream()).url),
    apiKey('agent', ['client'], { tenants: ['acme'] }),
  ];
  const documents = gatewayDocuments(api.url, { policies, set: { audit: { decisions } } });
  const node = await startServer(documents, { allowNet: LOOPBACK });

  const { send } = consumerOf(node.url);
  const answers = [await send('/a'), await send('/a', { method: 'DELETE' }), await send('/leak')];
  expect(answers.map(({ status }) => status)).toEqual([200, 403, 403]);
  await node.post('/v1/gateway/dry-run', { consumer: { api: 'orders' }, path: '/a' });
  for (const tool_name of ['Bash', 'Read']) {
    const event = { hook_event_name: 'PreToolUse', tool_name, tool_input: {} };
    await node.post('/v1/hooks/claude-code', event, withKey('agent'));
  }
  const mcp = httpClient(node.url, 'echo', 'agent');
  for (const tool of ['shell', 'echo']) await mcp.callTool(tool, { text: 'a' });

  const { totals } = await read(node, 'decisions');
  expect(totals.outcomes.map((one) => `${one.entry} ${one.outcome} ${one.count}`)).toEqual([
    // The hook's call, and both phases of the proxy's.
    'enforce allow 3',
    'enforce block 2',
    'gateway blocked 2',
    'gateway continue 1',
  ]);
  expect((await read(node, 'decisions?tenant=acme')).totals).toMatchObject({ total: 5, block: 2 });
  const { items } = await read(node, 'policies');
  expect(Object.fromEntries(items.map((one) => [one.policy, one]))).toMatchObject({
    'no-deletes': { violated: 1, decisions: 3 },
    'no-leaks': { violated: 1 },
    'no-shell': { violated: 2, decisions: 5 },
    watched: { violated: 0, shadow: 2 },
  });
  expect((await read(node, 'spend')).totals).toEqual({ cost: 0, calls: 0 });
});

test('a guarded call costs its real cost, or else its estimate, and only once', async () => {
  const { node, client } = withClient(await startServer([policy('no', { when: 'input == "no"' })]));
  const ask = (agentId, call, cost, input = 'a') =>
    client
      .guard(call)(input, { agentId, cost })
      .catch(() => {});
  await ask('estimated', () => 'ok', 8);
  await ask('settled', () => ({ output: 'ok', cost: 4 }), 100);
  await ask('unestimated', () => ({ output: 'ok', cost: 2 }), undefined);
  await ask('failed', () => Promise.reject(new Error('down')), 100);
  await ask('blocked', () => 'ok', 100, 'no');
  expect((await read(node, 'spend')).byAgent).toEqual([
    { name: 'estimated', cost: 8, calls: 1 },
    { name: 'settled', cost: 4, calls: 1 },
    { name: 'unestimated', cost: 2, calls: 1 },
  ]);
});
