import { describe, expect, test } from 'vitest';
import {
  answering,
  hanging,
  hook,
  ONCE,
  provider,
  rule,
  startDispatching,
  startService,
} from '../../support/delivery.ts';
import { apiKey, withKey } from '../../support/keys.ts';
import { eventually } from '../../support/node.ts';

const [SECOND, HOUR] = [1000, 3_600_000];
const TRACEPARENT = '00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-01';
const BREAKER = { circuitBreaker: { failures: 2, recovery: '30s', fallback: 'spare' } };
const NOT_TO_SPARE = rule('not-to-spare', 'block', {
  when: 'action.provider == "spare" && action.type == "protected"',
});

async function start(handle, fields = {}, others = [], options = {}) {
  const service = await startService(handle);
  const node = await startDispatching([hook('out', service, fields), ...others], options);
  return { service, node };
}

test('retries after the delay that the service asks for, with the same key and trace, past a swap', async () => {
  const { service, node } = await start(answering(429, { 'retry-after': '120' }));
  const answer = await node.dispatch({}, { headers: { traceparent: TRACEPARENT } });
  expect(answer).toMatchObject({ outcome: 'queued', error: { kind: 'rate_limited', status: 429 } });
  await node.swap([provider('another')]);
  service.handle = answering(200);
  await node.pass(119 * SECOND);
  expect(service.requests).toHaveLength(1);
  await node.pass(10 * SECOND);
  expect(service.keys()).toEqual([answer.id, answer.id]);
  expect(service.requests[1].headers.traceparent).toBe(TRACEPARENT);
  expect(await node.read(answer.id)).toMatchObject({
    outcome: 'executed',
    provider: 'out',
    response: { body: { received: true } },
    delivery: { status: 'sent', attempts: 2 },
  });
  const calls = await node.records('provider.call');
  expect(calls.map(({ payload }) => payload.status).sort()).toEqual([200, 429]);
  const { db } = node.services.store;
  for (const table of ['deliveries', 'snapshot_holds']) {
    expect(await db.selectFrom(table).selectAll().execute()).toEqual([]);
  }
});

test('paces each destination by itself, and waiting is not a failure', async () => {
  const other = await startService();
  const { service, node } = await start(
    undefined,
    {
      rateLimit: { limit: 1, window: '1s' },
      retry: { attempts: 1 },
      routes: { tags: { billing: other.url } },
    },
    [hook('wide', other)],
  );
  const outcomes = [];
  for (const tags of [[], [], [], ['billing']]) {
    outcomes.push((await node.dispatch({ metadata: { tags } })).outcome);
  }
  expect(outcomes).toEqual(['executed', 'queued', 'queued', 'executed']);
  for (const sent of [2, 3]) {
    await node.pass(SECOND);
    expect(service.requests).toHaveLength(sent);
  }
  // Every caller gets its result, even with more callers than the queue runs at once.
  const crowd = Array.from({ length: 12 }, () => node.dispatch({ provider: 'wide' }));
  expect(await Promise.all(crowd)).toMatchObject(Array(12).fill({ outcome: 'executed' }));
});

describe('a breaker', () => {
  test('sends to the fallback while it is open, and closes on a good probe', async () => {
    const { service, node } = await start(answering(503), BREAKER, [provider('spare')]);
    const answers = [await node.dispatch(), await node.dispatch(), await node.dispatch()];
    const viaSpare = { outcome: 'rerouted', provider: 'spare', fallbackFrom: 'out' };
    expect(answers).toMatchObject([{ outcome: 'queued' }, viaSpare, viaSpare]);
    await node.pass(5 * SECOND);
    expect([service.requests.length, node.lines().length]).toEqual([2, 3]);
    const { body } = await node.get('/v1/providers');
    expect(body.items).toMatchObject([
      { breaker: 'open', calls: 2, successRate: 0, lastError: { status: 503 }, queued: 0 },
      { breaker: 'closed', successRate: 1, latencyMs: { p99: expect.any(Number) } },
    ]);
    service.handle = answering(200);
    await node.pass(30 * SECOND);
    expect(await node.dispatch()).toMatchObject({ outcome: 'executed', provider: 'out' });
  });

  test('keeps protected data off the fallback, and sends it when the provider is back', async () => {
    const { service, node } = await start(answering(503), BREAKER, [
      provider('spare'),
      NOT_TO_SPARE,
    ]);
    await node.dispatch({ actionType: 'protected' });
    const { id, outcome, error } = await node.dispatch({ actionType: 'protected' });
    expect([outcome, error.message]).toEqual(['queued', expect.stringContaining('not-to-spare')]);
    service.handle = answering(200);
    await node.pass(HOUR);
    await node.pass(HOUR);
    expect(await node.read(id)).toMatchObject({ outcome: 'executed', provider: 'out' });
    expect(node.lines()).toEqual([]);
  });

  test('is not opened by bad payloads, nor by a long delay, which takes the fallback', async () => {
    const { service, node } = await start(answering(400), BREAKER, [provider('spare')]);
    for (let sent = 0; sent < 3; sent++) expect((await node.dispatch()).outcome).toBe('failed');
    expect(node.lines()).toEqual([]);
    const outcomes = [];
    for (const seconds of ['901', '901', '901', '900']) {
      service.handle = answering(429, { 'retry-after': seconds });
      outcomes.push((await node.dispatch()).outcome);
    }
    expect(outcomes).toEqual(['rerouted', 'rerouted', 'rerouted', 'queued']);
  });

  test('holds a message back for a limited time', async () => {
    const { node } = await start(
      answering(503),
      { circuitBreaker: { failures: 1, recovery: '1m' } },
      [],
      { deliveryLimits: { waitingMs: 10 * SECOND } },
    );
    await node.dispatch();
    await node.pass(10 * SECOND);
    expect(await node.deadLetters()).toMatchObject([{ error: { kind: 'too_old' } }]);
  });
});

test('a hanging provider blocks neither its callers nor other providers, and its full queue refuses', async () => {
  const other = await startService();
  const deliveryLimits = { answerMs: 20, queuedMessages: 10 };
  const { service, node } = await start(hanging, {}, [hook('other', other), ONCE], {
    deliveryLimits,
  });
  for (let at = 0; at < 10; at++) {
    expect((await node.dispatch({ dedupKey: `key-${at}` })).outcome).toBe('queued');
  }
  await eventually(() => service.requests.length).toBe(8);
  for (const _ of ['first', 'and not as a duplicate']) {
    expect(await node.send()).toMatchObject({
      status: 429,
      headers: { 'retry-after': '5' },
      body: { error: { code: 'QUEUE_FULL' } },
    });
  }
  const { id } = await node.dispatch({ provider: 'other' });
  await eventually(async () => (await node.read(id)).outcome).toBe('executed');
});

test('a message whose secret is gone becomes a dead letter, and can go to the new address', async () => {
  const service = await startService(answering(503));
  const environment = { BYLAW_SECRET_OLD: service.url };
  const first = await startDispatching([hook('out', { url: { secret: 'OLD' } })], { environment });
  const { id } = await first.dispatch();
  const second = await startDispatching([provider('out')], { dataFolder: first.dataFolder });
  await second.pass(24 * HOUR);
  const [letter] = await second.deadLetters();
  expect(letter.error.message).toContain('OLD');
  await second.post(`/v1/dead-letters/${letter.id}/retry`);
  await second.pass();
  expect(second.lines()).toMatchObject([{ idempotencyKey: id }]);
});

describe('a dead letter', () => {
  test('is made after the last attempt, frees its dedup key, and is sent again once', async () => {
    const { service, node } = await start(answering(503), { retry: { attempts: 2 } }, [ONCE]);
    const { id } = await node.dispatch();
    expect((await node.dispatch()).outcome).toBe('deduplicated');
    await node.pass(5 * SECOND);
    const [letter] = await node.deadLetters();
    expect(letter).toMatchObject({ dispatchId: id, attempts: 2, error: { kind: 'connection' } });
    expect(await node.read(id)).toMatchObject({
      outcome: 'failed',
      delivery: { deadLetterId: letter.id },
    });
    service.handle = answering(200);
    expect((await node.dispatch()).outcome).toBe('executed');
    const retries = await Promise.all(
      [1, 2].map(() => node.post(`/v1/dead-letters/${letter.id}/retry`)),
    );
    expect(retries.map(({ status }) => status).sort()).toEqual([200, 404]);
    await node.pass();
    expect(service.keys().filter((key) => key === id)).toHaveLength(3);
    expect([(await node.read(id)).outcome, await node.deadLetters()]).toEqual(['executed', []]);
  });

  test('is rechecked under the running snapshot, and can be discarded', async () => {
    const { service, node } = await start(answering(400));
    const { id, delivery } = await node.dispatch();
    const path = `/v1/dead-letters/${delivery.deadLetterId}`;
    for (const [documents, cause] of [
      [[hook('out', service), rule('stop', 'block')], '"stop"'],
      [[provider('another')], 'no provider'],
    ]) {
      await node.swap(documents);
      const { status, body } = await node.post(`${path}/retry`);
      expect([status, body.error.message]).toEqual([409, expect.stringContaining(cause)]);
    }
    expect((await node.post(`${path}/discard`)).status).toBe(200);
    expect((await node.read(id)).delivery.status).toBe('discarded');
    expect(await node.records('delivery.discarded')).toHaveLength(1);
  });

  test('is listed in pages, and only for its tenant', async () => {
    const key = apiKey('acme', ['admin'], { tenants: ['acme'] });
    const { node } = await start(answering(400), {}, [key]);
    const { delivery } = await node.dispatch({ tenant: 'globex' });
    await Promise.all([node.dispatch(), node.dispatch()]);
    const page = async (query) =>
      (await node.get(`/v1/dead-letters?limit=1${query}`, withKey('acme'))).body;
    const first = await page('');
    const second = await page(`&cursor=${first.next}`);
    expect(second).toMatchObject({ items: [{ tenant: 'acme' }], next: null });
    expect(second.items[0].id).not.toBe(first.items[0].id);
    const path = `/v1/dead-letters/${delivery.deadLetterId}/discard`;
    expect((await node.post(path, undefined, withKey('acme'))).status).toBe(404);
  });
});
