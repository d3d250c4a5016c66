// A `cache` with `shortCircuit` ends evaluation only when it has the answer.

import { expect, test } from 'vitest';
import { startGateway } from '../support/gateway.ts';
import { gatewayPolicy, tokenCheck } from '../support/gateway-policies.ts';
import { sendJson, startLoopback } from '../support/loopback.ts';

const CACHE = gatewayPolicy('cache', {
  action: { type: 'cache', ttl: '1h' },
  shortCircuit: true,
  evaluationOrder: 1,
});

test('a miss still needs a token', async () => {
  const tokens = await startLoopback((response) => sendJson(response, { active: true }));
  const { send, upstream } = await startGateway({
    policies: [CACHE, gatewayPolicy('oauth', { check: tokenCheck({ url: tokens.url }) })],
    server: { environment: { BYLAW_SECRET_INTROSPECTION: 'a client secret' } },
  });
  expect([(await send('/a')).status, upstream.requests.length]).toEqual([401, 0]);
  const { status } = await send('/a', { headers: { authorization: 'Bearer good' } });
  expect([status, upstream.requests.length]).toEqual([200, 1]);
});

test('a miss counts against a rate limit, and a hit does not', async () => {
  const check = { type: 'rate_limit', limit: 2, window: '1h' };
  const { send, upstream } = await startGateway({
    policies: [CACHE, gatewayPolicy('limit', { check })],
  });
  const statuses = [];
  for (const path of ['/a', '/a', '/b', '/c', '/a']) statuses.push((await send(path)).status);
  expect([statuses, upstream.requests.length]).toEqual([[200, 200, 200, 429, 200], 2]);
});
