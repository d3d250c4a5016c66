import { createHmac } from 'node:crypto';
import { expect, test } from 'vitest';
import { recordsOf } from '../../support/audit.ts';
import { ADMIN_TOKEN } from '../../support/http.ts';
import { sendJson, startLoopback, trickle } from '../../support/loopback.ts';
import { policy, settings } from '../../support/project.ts';
import { startServer } from '../../support/server.ts';
import { asking, CALLING_OUT, httpValidator, SIGNING_SECRET } from '../../support/validators.ts';

const answering = (body) => (response) => sendJson(response, body);

async function setUp(fields = {}, policies = [asking('finance')], options = {}) {
  const service = await startLoopback(answering({ decision: 'allow' }));
  const validator = httpValidator('finance', `${service.url}/enforce`, fields);
  const node = await startServer([validator, ...policies], { ...CALLING_OUT, ...options });
  return { service, node, validator };
}

async function recorded(node, action) {
  await node.services.trail.flush();
  return recordsOf(node, `action=${action}`);
}

test('sends exactly the signed request, and follows each answer', async () => {
  const timestamp = '2026-03-01T09:00:00.000Z';
  const clock = () => Date.parse(timestamp);
  const { service, node } = await setUp({}, undefined, { clock });
  const traceparent = `00-${'a'.repeat(32)}-${'b'.repeat(16)}-01`;
  const shared = {
    agentId: 'a1',
    agentName: 'Päy 😀',
    environment: 'production',
    input: 'pay',
    tools: ['wire'],
    metadata: { to: 'x' },
  };
  const sent = { ...shared, orgId: 'acme', cost: 2.5 };
  expect((await node.enforce(sent, { headers: { traceparent } })).body.decision).toBe('allow');
  const [{ text, headers, url }] = service.requests;
  const expected = { ...shared, organizationId: 'acme', estimatedCost: 2.5, timestamp };
  expect([url, JSON.parse(text)]).toEqual(['/enforce', expected]);
  const [call] = await recorded(node, 'validator.call');
  expect(call).toMatchObject({ tenant: 'acme', outcome: 'allow', payload: { status: 200 } });
  expect(headers).toMatchObject({
    'x-bylaw-signature': `sha256=${createHmac('sha256', SIGNING_SECRET).update(text).digest('hex')}`,
    'x-bylaw-timestamp': timestamp,
    'x-bylaw-validator-id': 'finance',
    'x-bylaw-delivery-id': call.payload.deliveryId,
    traceparent,
  });

  const metadata = { cap: 2 };
  service.handle = answering({ decision: 'deny', reason: `no ${SIGNING_SECRET}`, metadata });
  expect((await node.enforce(sent)).body).toMatchObject({
    decision: 'block',
    violations: [{ policy: 'ask-finance', validator: 'finance', reason: 'no [SECRET]', metadata }],
  });
  service.handle = answering({ decision: 'require_approval', reason: null, metadata: null });
  const { body } = await node.enforce(sent);
  expect([body.decision, typeof body.approval.id]).toEqual(['require_approval', 'string']);
});

test('sees the request as earlier policies left it, and the output after the call', async () => {
  const modify = { type: 'modify', set: { output: 'changed' } };
  const { service, node } = await setUp({ headerPrefix: 'X-Acme' }, [
    policy('first', { phase: 'post', action: modify, evaluationOrder: 1 }),
    asking('finance', { phase: 'post', evaluationOrder: 2 }),
  ]);
  await node.enforce({ phase: 'post', output: 'original' });
  const [{ text, headers }] = service.requests;
  expect(JSON.parse(text)).toMatchObject({ output: 'changed', estimatedCost: 0 });
  expect(Object.keys(headers).filter((name) => name.startsWith('x-acme-'))).toHaveLength(4);
});

test.each([
  ['fail_closed', 'block'],
  ['fail_open', 'allow'],
])('anything else is a fault, and under %s the decision is %s', async (failureMode, decision) => {
  const elsewhere = await startLoopback(answering({ decision: 'allow' }));
  const fields = { failureMode, circuitBreaker: { failures: 100 } };
  const { service, node, validator } = await setUp(fields);
  const expectFault = async (handle, error) => {
    service.handle = handle;
    const faults = [{ failureMode, error: expect.stringContaining(error) }];
    expect((await node.enforce({})).body).toMatchObject({ decision, faults });
  };
  const faults = [
    [answering({ decision: 'allow', reason: 'x'.repeat(65_536) }), 'limit of 64 KB'],
    [(response) => response.writeHead(307, { location: elsewhere.url }).end(), 'no redirect'],
    [(response) => response.end('{"decision": "allow"'), 'not a JSON object'],
    [(response) => response.end(`{"a":${'['.repeat(9999)}${']'.repeat(9999)}}`), 'JSON object'],
    [(response) => sendJson(response, { decision: 'allow' }, 201), 'status 201, not 200'],
    [(response) => sendJson(response, { decision: 'allow' }, 500), 'status 500'],
    [(response) => response.destroy(), 'connection was'],
    [answering({ decision: 'ALLOW' }), 'decision is not one of'],
    [answering({ decision: 'allow', metadata: [] }), 'metadata is not'],
  ];
  for (const [handle, error] of faults) await expectFault(handle, error);
  await node.swap([{ ...validator, timeout: '60ms' }, asking('finance')]);
  await expectFault(() => {}, 'within 60 ms');
  await expectFault(trickle, 'within 60 ms');
  expect(elsewhere.connections).toBe(0);
  expect(await recorded(node, 'validator.failed')).toHaveLength(faults.length + 2);
});

test.each([
  ['fail_closed', 'fail_open', 'block'],
  ['fail_open', 'fail_closed', 'allow'],
])("the breaker opens and recovers, under the policy's %s", async (own, other, decision) => {
  const time = { ms: Date.now() };
  const policies = [asking('finance', { failureMode: own })];
  const options = { clock: () => time.ms };
  const { service, node, validator } = await setUp({ failureMode: other }, policies, options);
  service.handle = (response) => sendJson(response, {}, 503);
  for (let call = 0; call < 10; call++) await node.decide({});
  service.handle = answering({ decision: 'allow' });
  await node.swap([{ ...validator, description: 'Another snapshot' }, ...policies]);
  time.ms += 29_999;
  const faults = [{ error: expect.stringContaining('breaker is open') }];
  expect((await node.enforce({})).body).toMatchObject({ decision, faults });
  expect(service.requests).toHaveLength(10);
  const headers = { authorization: `Bearer ${ADMIN_TOKEN}` };
  expect(await (await fetch(`${node.url}/metrics`, { headers })).text()).toContain(
    'bylaw_breaker_state{kind="validator",name="finance",state="open"} 1',
  );
  time.ms += 1;
  expect((await node.enforce({})).body).toMatchObject({ decision: 'allow', faults: [] });
});

test('independent validators are called together, but not behind a trigger or an outage', async () => {
  const { service, node } = await setUp({}, [
    asking('finance', {}, 'a'),
    asking('finance', { message: 'Second', action: 'warn' }, 'b'),
    asking('finance', { prerequisites: ['a'] }, 'c'),
  ]);
  const waiting = [];
  service.handle = (response) => {
    if (waiting.push(response) === 2)
      for (const one of waiting) sendJson(one, { decision: 'deny' });
  };
  expect((await node.enforce({})).body).toMatchObject({
    violations: [{ policy: 'a' }, { policy: 'b' }],
    skippedByChain: [{ policy: 'c' }],
  });
  expect(service.requests).toHaveLength(2);

  service.handle = (response) => sendJson(response, {}, 503);
  await node.enforce({ input: 'first' });
  await node.enforce({ input: 'second' });
  expect(service.requests.filter(({ text }) => text.includes('second'))).toHaveLength(1);
});

test("a validator's recorded answer reveals nothing that is hidden in the request", async () => {
  const redacting = settings({ audit: { redact: { fields: ['card'] } } });
  const { service, node, validator } = await setUp({}, [asking('finance'), redacting]);
  const deny = (reason, request) => {
    service.handle = answering({ decision: 'deny', reason, metadata: { card: 'hidden-1' } });
    return node.decide(request);
  };
  await deny('too much', {});
  await deny('hidden-2', { metadata: { card: 'hidden-2-and-more' } });
  await node.swap([validator, asking('finance'), settings({ audit: { storePayload: false } })]);
  await deny('hidden-3', {});
  const finding = policy('pii', {
    check: { type: 'pii', fields: ['input', 'orgId'] },
    action: 'warn',
    evaluationOrder: 999,
  });
  await node.swap([validator, asking('finance'), finding]);
  await deny('hidden-4@example.com', {
    input: 'to hidden-4@example.com',
    orgId: 'hidden-5@example.com',
  });
  const records = await recorded(node, 'decision.enforce');
  expect(records.map(({ payload }) => payload.validatorAnswers)).toMatchObject([
    [{ decision: 'deny', reason: 'too much' }],
    ...Array(3).fill([{ decision: 'deny', withheld: true }]),
  ]);
  expect(records.at(-1).payload.request.input).toBe('to [EMAIL]');
  expect(JSON.stringify(await recordsOf(node)).match(/hidden-\d/g)).toBeNull();
});
