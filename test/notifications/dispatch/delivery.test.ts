import { sql } from 'kysely';
import { describe, expect, test } from 'vitest';
import { BylawClient } from '../../../src/client/index.ts';
import { PayloadCipher } from '../../../src/runtime/outbound/payload-cipher.ts';
import { bytesIn, verdictOf } from '../../support/audit.ts';
import { databaseProxy, databaseUrlFor } from '../../support/databases.ts';
import {
  answering,
  hook,
  notification,
  ONCE,
  provider,
  rule,
  startDispatching,
  startService,
} from '../../support/delivery.ts';
import { ADMIN_TOKEN } from '../../support/http.ts';
import { apiKey, withKey } from '../../support/keys.ts';
import { sendJson } from '../../support/loopback.ts';
import { settings } from '../../support/project.ts';

const DAY = 86_400_000;
const LOG = provider('out');
const when = (type) => ({ when: `action.type == "${type}"` });
const quota = (limit) => ({
  ...{ apiVersion: 'bylaw/v1', kind: 'Quota', name: 'hourly' },
  ...{ tenant: 'acme', limit, window: '1h' },
});
const used = async (node) => (await node.get('/v1/quotas')).body.items[0].used;
const outcomesOf = (answers) => answers.map(({ outcome }) => outcome).sort();
const times = (count, make) => Promise.all(Array.from({ length: count }, (_, at) => make(at)));

test('answers, records and counts each outcome', async () => {
  const node = await startDispatching([
    LOG,
    provider('other'),
    rule('no', 'block', when('bad')),
    rule('move', { type: 'reroute', provider: 'other' }, when('move')),
    rule('slow', { type: 'throttle', limit: 1, window: '1m' }, when('slow')),
  ]);
  const answers = [];
  for (const actionType of ['good', 'bad', 'move', 'slow', 'slow']) {
    answers.push(await node.dispatch({ actionType }));
  }
  expect(answers).toMatchObject([
    { outcome: 'executed', policy: null, response: { provider: 'out', logged: true } },
    { outcome: 'suppressed', policy: 'no', response: null },
    { outcome: 'rerouted', policy: 'move', provider: 'other' },
    { outcome: 'executed' },
    { outcome: 'throttled', retryAfterMs: 60_000 },
  ]);
  expect(node.lines().map((line) => line.provider)).toEqual(['out', 'other', 'out']);
  for (const answer of answers) expect(await node.read(answer.id)).toEqual(answer);
  expect(outcomesOf(await node.records('decision.dispatch'))).toEqual(outcomesOf(answers));
  const calls = (await node.records('provider.call')).map(({ payload }) => payload.dispatchId);
  expect(calls.sort()).toEqual([0, 2, 3].map((at) => answers[at].id).sort());
  expect(await verdictOf(node)).toMatchObject({ ok: true });
  const headers = { authorization: `Bearer ${ADMIN_TOKEN}` };
  const metrics = await (await fetch(`${node.url}/metrics`, { headers })).text();
  expect(metrics).toContain('bylaw_dispatches_total{outcome="executed"} 2');
});

test('a dry run keeps nothing, and a body has room for attachments but not for a long payload', async () => {
  const node = await startDispatching([LOG, ONCE, quota(5)]);
  const client = new BylawClient({ url: node.url, apiKey: ADMIN_TOKEN });
  const request = notification({ id: 'a/b' });
  const rehearsed = await client.dispatch(request, { dryRun: true });
  expect(rehearsed).toMatchObject({ outcome: 'executed', dryRun: true, payload: request.payload });
  expect([node.lines(), await used(node)]).toEqual([[], 0]);
  await expect(client.dispatches.get('a/b')).rejects.toMatchObject({ code: 'NOT_FOUND' });
  expect(await client.dispatch(request)).toEqual(await client.dispatches.get('a/b'));
  expect(node.lines()).toHaveLength(1);

  const large = Buffer.alloc(900_000).toString('base64');
  const attachments = [{ filename: 'a.bin', content_type: 'application/pdf', data_base64: large }];
  const sent = await node.post('/v1/actions', notification({ attachments }));
  expect(sent.body.outcome).toBe('executed');
  const records = await node.records('decision.dispatch');
  const { payload } = records.find(({ entityId }) => entityId === sent.body.id);
  expect(payload.request.attachments[0]).toMatchObject({ sizeBytes: 900_000 });
  expect(JSON.stringify(payload).length).toBeLessThan(2000);
  expect((await node.send({ payload: { large } })).status).toBe(400);
});

describe('an id', () => {
  test('gives the first outcome again, whatever the body or the snapshot now say', async () => {
    const node = await startDispatching([LOG, quota(5)]);
    const first = await node.dispatch({ id: 'one' });
    expect(await node.dispatch({ id: 'one' })).toEqual(first);
    expect(await node.dispatch({ id: 'one', payload: {} })).toEqual({
      ...first,
      bodyDiffers: true,
    });
    await node.swap([provider('other'), quota(5)]);
    expect(await node.dispatch({ id: 'one' })).toEqual(first);
    expect([node.lines().length, await used(node)]).toEqual([1, 1]);
    expect(await node.records('decision.dispatch')).toHaveLength(1);
  });

  test('belongs to its tenant', async () => {
    const node = await startDispatching([LOG, apiKey('acme', ['client'], { tenants: ['acme'] })]);
    await node.dispatch({ id: 'one', tenant: 'globex' });
    expect((await node.get('/v1/dispatch/one', withKey('acme'))).status).toBe(404);
    await node.dispatch({ id: 'one' }, withKey('acme'));
    expect(new Set(node.lines().map(({ idempotencyKey }) => idempotencyKey)).size).toBe(2);
    expect((await node.get('/v1/dispatch/one', withKey('acme'))).status).toBe(200);
    expect((await node.get('/v1/dispatch/one')).status).toBe(409);
  });

  test('is kept for 7 days and a dead letter for 30, or for as long as a hold lasts', async () => {
    const hold = {
      apiVersion: 'bylaw/v1',
      kind: 'Retention',
      name: 'case',
      tenant: 'globex',
      hold: true,
    };
    const node = await startDispatching([hook('out', await startService(answering(400))), hold]);
    for (const tenant of ['acme', 'globex']) await node.dispatch({ id: tenant, tenant });
    await node.pass(6 * DAY);
    expect((await node.read('acme')).outcome).toBe('failed');
    await node.pass(DAY);
    expect((await node.read('acme')).error.code).toBe('NOT_FOUND');
    expect(await node.deadLetters()).toHaveLength(2);
    await node.pass(23 * DAY);
    expect(await node.deadLetters()).toMatchObject([{ tenant: 'globex' }]);
    expect((await node.read('globex')).outcome).toBe('failed');
  });
});

test('a window of 30 days sends on days 0 and 31, and not on day 6', async () => {
  const node = await startDispatching([LOG, rule('once', { type: 'deduplicate', window: '30d' })]);
  const outcomes = [];
  for (const days of [0, 6, 25]) {
    node.time.now += days * DAY;
    outcomes.push((await node.dispatch({ dedupKey: 'disk' })).outcome);
  }
  expect(outcomes).toEqual(['executed', 'deduplicated', 'executed']);
});

async function expectOneOfTwenty(nodes, fields, sent) {
  const before = [sent(), await used(nodes[0])];
  const race = (more) =>
    times(20, (at) => nodes[at % nodes.length].dispatch({ ...fields, ...more }));
  const duplicates = await race({ dedupKey: `key-${fields.provider}` });
  expect(outcomesOf(duplicates)).toEqual([...Array(19).fill('deduplicated'), 'executed']);
  const [first, ...repeats] = await race({ id: fields.provider, dedupKey: fields.provider });
  expect(first.outcome).toBe('executed');
  expect(repeats).toEqual(Array(19).fill(first));
  expect([sent(), await used(nodes[0])]).toEqual(before.map((count) => count + 2));
}

test.each([
  ['sqlite', ['a']],
  ['postgres', ['a', 'b']],
])('of 20 concurrent duplicates on %s with nodes %j, one is sent', async (kind, ids) => {
  const [service, database] = [await startService(), await databaseUrlFor(kind)];
  const documents = [LOG, hook('far', service), ONCE, quota(100)];
  const nodes = await Promise.all(
    ids.map((nodeId) => startDispatching(documents, { database, nodeId })),
  );
  await expectOneOfTwenty(
    nodes,
    { provider: 'out' },
    () => nodes.flatMap((one) => one.lines()).length,
  );
  await expectOneOfTwenty(nodes, { provider: 'far' }, () => service.requests.length);
  for (const node of nodes) await node.services.trail.flush();
  expect(await verdictOf(nodes[0])).toMatchObject({ ok: true });
  service.handle = answering(400);
  const { delivery } = await nodes[0].dispatch({ provider: 'far' });
  expect((await nodes[0].post(`/v1/dead-letters/${delivery.deadLetterId}/retry`)).status).toBe(200);
  await nodes[0].pass(8 * DAY);
  expect((await nodes[0].get('/v1/providers')).body.items[0]).toMatchObject({ name: 'far' });
  expect(nodes[0].logged.filter(({ event }) => event === 'job_failed')).toEqual([]);
});

test('a commit that fails sends nothing and keeps nothing, for a log or a service', async () => {
  const service = await startService();
  const node = await startDispatching([LOG, hook('far', service), ONCE, quota(2)]);
  const { db } = node.services.store;
  const both = () => Promise.all(['out', 'far'].map((name) => node.send({ provider: name })));
  await sql`create trigger refuse before insert on jobs begin select raise(abort, 'no'); end`.execute(
    db,
  );
  for (const { status } of await both()) expect(status).toBeGreaterThanOrEqual(500);
  expect([node.lines(), service.requests, await used(node)]).toEqual([[], [], 0]);
  expect(await node.records('decision.dispatch')).toEqual([]);
  await sql`drop trigger refuse`.execute(db);
  expect((await both()).map(({ body }) => body.outcome)).toEqual(['executed', 'executed']);
});

test('without its database a node answers 503, and a retry is neither dropped nor free', async () => {
  const proxy = await databaseProxy(await databaseUrlFor('postgres'));
  const node = await startDispatching([LOG, ONCE, quota(2)], { database: proxy.url });
  proxy.cut();
  expect(await node.send()).toMatchObject({ status: 503, headers: { 'retry-after': '5' } });
  expect(node.lines()).toEqual([]);
  proxy.restore();
  expect((await node.dispatch()).outcome).toBe('executed');

  const kept = { id: 'kept', payload: { text: 'committed, with no answer' } };
  proxy.loseCommitOf('insert into dispatches');
  expect((await node.send(kept)).status).toBe(503);
  expect((await node.read('kept')).outcome).toBe('executed');
  expect(await used(node)).toBe(2);
  expect([(await node.dispatch(kept)).outcome, await used(node)]).toEqual(['executed', 2]);
});

test('what is redacted or masked is in no record, log or file, even if the service repeats it', async () => {
  const service = await startService((response, { text }) => sendJson(response, JSON.parse(text)));
  const node = await startDispatching(
    [
      ...[LOG, hook('far', service), ONCE, settings({ audit: { redact: { fields: ['mrn'] } } })],
      rule('hide', 'mask', { check: { type: 'pii' } }),
    ],
    { cipher: new PayloadCipher({ BYLAW_ENCRYPTION_KEY: 'ab'.repeat(32) }) },
  );
  const payload = { mrn: 'chart-qzxw', text: 'chart-qzxw is ops@example.com' };
  await node.dispatch({ payload });
  const { id } = await node.dispatch({ payload, provider: 'far' });
  expect(JSON.parse(service.requests[0].text).text).toBe('chart-qzxw is [EMAIL]');
  const kept = [await node.records('decision.dispatch'), await node.read(id), node.logged];
  const everything = JSON.stringify(kept) + bytesIn(node.dataFolder);
  expect(everything).not.toMatch(/qzxw|ops@example/);
});
