// Integers that a double cannot hold, from a request to wherever they end up.

import { join } from 'node:path';
import { Readable } from 'node:stream';
import { describe, expect, test } from 'vitest';
import { stringifyExactJson as json } from '../../src/base/exact-json.ts';
import { compileProject, createEngine } from '../../src/library.ts';
import { measureImpact } from '../../src/review/replay/impact.ts';
import { startAlerting } from '../support/alerts.ts';
import { download, recordsOf, verdictOf } from '../support/audit.ts';
import { bylawInProcess } from '../support/cli-in-process.ts';
import { startWithClient } from '../support/client.ts';
import { DATABASES, databaseUrlFor } from '../support/databases.ts';
import { hook, notification, ONCE, rule, startDispatching } from '../support/delivery.ts';
import { document } from '../support/dispatch.ts';
import { startGateway } from '../support/gateway.ts';
import { ADMIN_TOKEN } from '../support/http.ts';
import { startLoopback } from '../support/loopback.ts';
import { chain, judgedBy } from '../support/moderation.ts';
import { compiledProject, policy, settings, writeFiles, writeProject } from '../support/project.ts';
import { startServer } from '../support/server.ts';
import { asking, CALLING_OUT, httpValidator } from '../support/validators.ts';
import { step, workflow } from '../support/workflows.ts';

const [ID, NEXT] = [1234567890123456789n, 1234567890123456790n];
const IS_ID = policy('is-id', { when: `metadata.user == ${ID}` });
const STAMP = policy('stamp', { action: { type: 'modify', set: { metadata: { seen: true } } } });

/** The text of an answer, which `JSON.parse` has not rounded. */
async function call(node, path, body = undefined) {
  const headers = { authorization: `Bearer ${ADMIN_TOKEN}`, 'content-type': 'application/json' };
  const method = body ? 'POST' : 'GET';
  return (await fetch(node.url + path, { method, headers, body: body && json(body) })).text();
}

async function startService(answer = `{"ticket":${NEXT}}`) {
  const service = await startLoopback((response) =>
    response.writeHead(service.status, { 'content-type': 'application/json' }).end(answer),
  );
  const texts = () => service.requests.map(({ text }) => text);
  return Object.assign(service, { status: 200, texts });
}

async function startSending(documents, kind = 'sqlite') {
  const service = await startService();
  const database = await databaseUrlFor(kind);
  const node = await startDispatching([hook('out', service), ...documents], { database });
  const send = async (payload, fields = {}) =>
    (await node.post('/v1/dispatch', json(notification({ payload, ...fields })))).body;
  return { node, service, send };
}

describe.each(DATABASES)('a notification on %s', (kind) => {
  test('keeps its digits, and is no duplicate of its neighbour', async () => {
    const { node, service, send } = await startSending([ONCE], kind);
    const first = notification({ id: 'first', payload: { order: ID } });
    expect(await call(node, '/v1/dispatch', first)).toContain(`"ticket":${NEXT}`);
    expect(await call(node, '/v1/dispatch', first)).toContain(`"ticket":${NEXT}`);
    expect((await send({ order: NEXT }, { id: 'first' })).bodyDiffers).toBe(true);
    expect((await send({ order: NEXT })).outcome).toBe('executed');
    expect((await send({ order: ID })).outcome).toBe('deduplicated');
    expect(service.texts()).toEqual([`{"order":${ID}}`, `{"order":${NEXT}}`]);
    await node.pass();
    const [{ payload }] = await recordsOf(node, 'action=decision.dispatch');
    expect(payload.request.payload).toEqual({ order: String(ID) });
    expect(payload.largeIntegers).toEqual({ request: { payload: { order: true } } });
    expect(await verdictOf(node)).toMatchObject({ ok: true });
  });

  test('keeps them through an approval, the outbox and a dead letter', async () => {
    const ask = rule('ask', { type: 'require_approval' });
    const { node, service, send } = await startSending([ask], kind);
    service.status = 400;
    const { approval } = await send({ order: ID });
    expect(await call(node, `/v1/approvals/${approval.id}`)).toContain(`"order":${ID}`);
    await node.post(`/v1/approvals/${approval.id}/approve`);
    await node.pass();
    service.status = 200;
    const [letter] = await node.deadLetters();
    await node.post(`/v1/dead-letters/${letter.id}/retry`);
    await node.pass();
    expect(service.texts()).toEqual([`{"order":${ID}}`, `{"order":${ID}}`]);
  });

  test('is grouped by them', async () => {
    const group = rule('batch', { type: 'group', by: ['action.payload.order'], wait: '30s' });
    const { node, service, send } = await startSending([group], kind);
    for (const order of [ID, NEXT, ID]) await send({ order });
    await node.pass(30_000);
    const orders = service.texts().map((text) => text.match(/(?<="order":)\d+/g).join());
    expect(orders.sort()).toEqual([`${ID},${ID},${ID}`, `${NEXT},${NEXT}`]);
  });

  test("keeps them in a workflow, as does a provider's answer", async () => {
    const payload = { order: '{{ origin.payload.order }}', ticket: '{{ result.body.ticket }}' };
    const branches = [{ when: `result.body.ticket == ${NEXT}`, goto: 'close' }];
    const steps = [
      step('open', { provider: 'out', branches, next: 'end' }),
      step('close', { provider: 'out', payload }),
    ];
    const start = rule('start', { type: 'workflow', workflow: 'main' });
    const { node, service, send } = await startSending([start, workflow('main', steps)], kind);
    await send({ order: ID });
    await node.pass();
    expect(service.texts()).toEqual(['{"step":"open"}', `{"order":${ID},"ticket":${NEXT}}`]);
  });

  test('a moderation run keeps them, as does its validator', async () => {
    const judge = await startService(`{"decision":"deny","metadata":{"case":${NEXT}}}`);
    const documents = [httpValidator('v', judge.url), judgedBy('v'), chain('main', ['v'])];
    const database = await databaseUrlFor(kind);
    const node = await startServer(documents, { ...CALLING_OUT, database });
    const request = { content: 'hello', chain: 'main', metadata: { user: ID } };
    const answer = await call(node, '/v1/moderations?wait=true', request);
    expect(answer).toContain(`"user":${ID}`);
    expect(await call(node, `/v1/moderations/${JSON.parse(answer).id}`)).toContain(`"user":${ID}`);
    expect(judge.texts()[0]).toContain(`"user":${ID}`);
  });
});

test("a dispatch's validator is sent the digits", async () => {
  const judge = await startService('{"decision":"allow"}');
  const ask = asking('v', { appliesTo: ['dispatch'] });
  const documents = [httpValidator('v', judge.url), ask, hook('out', await startService())];
  const node = await startDispatching(documents, CALLING_OUT);
  await call(node, '/v1/dispatch', notification({ payload: { order: ID }, metadata: { n: NEXT } }));
  expect(JSON.parse(judge.texts()[0]).input).toBe(`{"order":${ID}}`);
  expect(judge.texts()[0]).toContain(`"metadata":{"n":${NEXT}}`);
});

test('a template writes and compares the digits, and calculates with the nearest double', async () => {
  const text = [
    '{{ payload.order }} {{ payload | json }} {{ payload }} {{ payload.order | to_integer }}',
    `{% if payload.order == ${ID} %}same{% endif %}{% if payload.order == ${NEXT} %}next{% endif %}`,
    `{% case payload.order %}{% when ${ID} %}case{% endcase %}`,
    '{% if payload.order > 5 %}more{% endif %} {{ payload.order | divided_by: 1000000000 | floor }}',
  ].join(' ');
  const template = document('Template', 'note', { payload: { text } });
  const { service, send } = await startSending([template]);
  await send({ order: ID }, { template: 'note' });
  expect(JSON.parse(service.texts()[0]).text).toBe(
    `${ID} {"order":${ID}} {"order":${ID}} ${ID} same case more 1234567890`,
  );
});

test("an alert's fields keep their digits", async () => {
  const node = await startAlerting();
  await node.report(json({ level: 'critical', title: 'Failed', fields: { a: ID, b: [NEXT] } }));
  expect(await node.notices()).toMatchObject([{ fields: { a: `${ID}`, b: `[${NEXT}]` } }]);
});

describe('an agent call', () => {
  const decide = (node, user) => node.decide(json({ metadata: { user } }));

  test('has a counter of its own', async () => {
    const check = { type: 'rate_limit', limit: 1, window: '1h', key: 'metadata.user' };
    const node = await startServer([policy('once', { check })]);
    const verdicts = [await decide(node, ID), await decide(node, NEXT), await decide(node, ID)];
    expect(verdicts).toEqual(['allow', 'allow', 'block']);
  });

  test('is compared exactly with an int, and still works as a number', async () => {
    const conditions = [
      `metadata.user == ${ID}`,
      `metadata.user != ${NEXT} && metadata.user < ${NEXT} && metadata.user in [1, ${ID}]`,
      'metadata.user > 5 && metadata.user > 5.5 && metadata.user * 2.0 > 2e18',
      `double(metadata.user) > 1e18 && int(metadata.user) == ${ID}`,
      `string(metadata.user) == "${ID}" && string(metadata.wide) == "${10n ** 30n}"`,
      'metadata.wide > 5 && metadata.wide / 1e18 > 5.0',
      { field: 'metadata.user', gt: 1000 },
      'cost > 1e18 && cost / 2.0 < 1e18',
    ];
    const documents = conditions.map((when, at) => policy(`p${at}`, { when, action: 'warn' }));
    const spend = policy('spend', {
      check: { type: 'spend', limit: 5, window: '1h' },
      action: 'warn',
    });
    const node = await startServer([...documents, spend]);
    const { body } = await node.enforce(
      json({ cost: ID, metadata: { user: ID, wide: 10n ** 30n } }),
    );
    expect(body.faults).toEqual([]);
    expect(body.violations).toHaveLength(conditions.length + 1);
    const refused = await node.enforce(json({ orgId: ID, cost: -ID }));
    expect(refused.body.error.fields).toEqual({
      orgId: `orgId must be a string, not ${ID} (put it in quotes)`,
      cost: 'cost must be at least 0 (use a larger number)',
    });
  });

  test("gets its changed metadata and its validator's back", async () => {
    const judge = await startService(`{"decision":"deny","metadata":{"case":${NEXT}}}`);
    const documents = [STAMP, httpValidator('v', judge.url), asking('v', { action: 'warn' })];
    const node = await startServer(documents, CALLING_OUT);
    const answer = await call(node, '/v1/enforce', { metadata: { user: ID } });
    expect(answer).toContain(`"metadata":{"user":${ID},"seen":true}`);
    expect(answer).toContain(`"case":${NEXT}`);
    expect(judge.texts()[0]).toContain(`"user":${ID}`);
  });

  test('leaves no copy of a card number or a redacted number in its record', async () => {
    const card = 6011000000000000001n;
    const pii = policy('cards', { check: { type: 'pii', detect: ['credit_card'] } });
    const node = await startServer([pii, settings({ audit: { redact: { fields: ['pin'] } } })]);
    const metadata = { card, pin: ID, copy: ID, note: `pin ${ID}` };
    expect(await node.decide(json({ input: `card ${card}`, metadata }))).toBe('block');
    await node.services.trail.flush();
    const [record] = await recordsOf(node, 'action=decision.enforce');
    expect(JSON.stringify(record)).not.toMatch(new RegExp(`${card}|${ID}`));
  });

  test('is replayed with its integers, and a string of digits stays a string', async () => {
    const node = await startServer([STAMP]);
    const requests = [ID, NEXT, String(ID), String(ID)].map((user) => json({ metadata: { user } }));
    for (const request of requests) await node.enforce(request);
    await node.services.trail.flush();
    const [base, head] = [await compiledProject([STAMP]), await compiledProject([STAMP, IS_ID])];
    for (const text of [await (await download(node)).text(), requests.join('\n')]) {
      const replay = { chunks: Readable.from([Buffer.from(text)]), name: 'traffic' };
      const impact = await measureImpact({ base, head, replay });
      expect(impact).toMatchObject({ total: 4, changed: 1, unreplayable: 0 });
    }
  });

  test('keeps them in bylaw eval and in the library', async () => {
    const dir = writeProject([STAMP, { ...IS_ID, action: 'warn' }]);
    const file = join(writeFiles({ 'call.json': json({ metadata: { user: ID } }) }), 'call.json');
    const { stdout } = await bylawInProcess(['eval', dir, '--request', file]);
    expect(stdout).toMatch(new RegExp(`"decision":"warn".*"user":${ID}`));
    const engine = await createEngine((await compileProject(dir)).snapshot);
    expect(await engine.enforce({ metadata: { user: ID } })).toMatchObject({
      decision: 'warn',
      metadata: { user: ID },
    });
  });

  test('from the client may hold a bigint, and gets one back only if it did', async () => {
    const { client } = await startWithClient([STAMP, { ...IS_ID, action: 'warn' }]);
    const decision = await client.decide({ metadata: { user: ID, all: [NEXT], size: 1e18 } });
    expect(decision.decision).toBe('warn');
    expect(decision.metadata).toEqual({ user: ID, all: [NEXT], size: 1e18, seen: true });
  });
});

test('a gateway policy reads the digits of a body, and a change keeps them', async () => {
  const appliesTo = ['gateway'];
  const policies = [
    policy('is-id', { appliesTo, when: `request.body.order == ${ID}` }),
    policy('stamp', { appliesTo, action: { type: 'modify', set: { body: { seen: true } } } }),
  ];
  const { send, upstream } = await startGateway({ policies });
  const headers = { 'content-type': 'application/json' };
  const post = (order) => send('/v1/orders', { method: 'POST', headers, body: json({ order }) });
  expect([(await post(ID)).status, (await post(NEXT)).status]).toEqual([403, 200]);
  expect(upstream.requests.map(({ text }) => text)).toEqual([`{"order":${NEXT},"seen":true}`]);
});
