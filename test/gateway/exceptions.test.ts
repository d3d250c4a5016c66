import { expect, test } from 'vitest';
import { recordsOf } from '../support/audit.ts';
import { startGateway } from '../support/gateway.ts';
import { gatewayPolicy } from '../support/gateway-policies.ts';
import { sendJson } from '../support/loopback.ts';
import { exception } from '../support/project.ts';

const set = { audit: { decisions: 'sync' } };
const MASK = gatewayPolicy('mask', { phase: 'post', check: { type: 'pii' }, action: 'mask' });

const exceptionsIn = async (node, action) =>
  (await recordsOf(node, `action=${action}`)).map(({ payload }) => payload.decision.exceptions);

test('an Exception may read the body, and does not hold for one that it cannot read', async () => {
  const policies = [gatewayPolicy('never'), exception('small', ['never'], 'request.body.n < 5')];
  const { send, node, upstream } = await startGateway({ policies, set });
  const headers = { 'content-type': 'application/json' };
  const statuses = [];
  for (const body of ['{"n":1}', '{"n":9}', '{"n":1']) {
    statuses.push((await send('/a', { method: 'POST', headers, body })).status);
  }
  expect(statuses).toEqual([200, 403, 403]);
  expect(upstream.requests.map(({ text }) => text)).toEqual(['{"n":1}']);
  expect(await exceptionsIn(node, 'decision.gateway')).toEqual([
    [{ policy: 'never', exception: 'small' }],
    undefined,
    undefined,
  ]);
});

test('an Exception that applies to the answer is recorded', async () => {
  const { send, node } = await startGateway({
    policies: [MASK, exception('support', ['mask'], 'request.path == "/open"')],
    handle: (response) => sendJson(response, { to: 'ann@example.com' }),
    set,
  });
  expect((await send('/open')).json()).toEqual({ to: 'ann@example.com' });
  expect(await exceptionsIn(node, 'decision.gateway_answer')).toEqual([
    [{ policy: 'mask', exception: 'support' }],
  ]);
  expect((await send('/other')).json()).toEqual({ to: '[EMAIL]' });
});

test.each([
  ['request.path == "/open"', '/open', 'ann@example.com'],
  ['request.path == "/open"', '/other', '[EMAIL]'],
  ['request.body.open', '/other', 'ann@example.com'],
  ['!has(response.body.closed)', '/open', '[EMAIL]'],
])('with an Exception for %s, the event stream of %s has %s', async (when, path, shown) => {
  const { send } = await startGateway({
    policies: [MASK, exception('support', ['mask'], when)],
    handle: (response) =>
      response
        .writeHead(200, { 'content-type': 'text/event-stream' })
        .end('data: ann@example.com\n\n'),
    set,
  });
  const headers = { 'content-type': 'application/json' };
  const { status, text } = await send(path, { method: 'POST', headers, body: '{"open":true}' });
  expect([status, text]).toEqual([200, `data: ${shown}\n\n`]);
});
