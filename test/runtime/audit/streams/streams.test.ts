import { describe, expect, test } from 'vitest';
import { appendToChain, lockChain } from '../../../../src/runtime/audit/write/chain.ts';
import { DATABASES, databaseProxy, databaseUrlFor } from '../../../support/databases.ts';
import { ADMIN_TOKEN } from '../../../support/http.ts';
import { apiKey, keyOf, withKey } from '../../../support/keys.ts';
import { policy } from '../../../support/project.ts';
import { startServer } from '../../../support/server.ts';
import { expectEntities, follow, POLL_OPTIONS } from '../../../support/streams.ts';

const POLICIES = [policy('costly', { when: 'cost > 1.0' })];

const startNode = ({ documents = POLICIES, streamLimits = {}, ...options } = {}) =>
  startServer(documents, {
    ...options,
    streamLimits: { pollMs: 25, reconnectMs: 50, ...streamLimits },
  });

const eventOf = (entityId, fields = {}) => ({
  action: 'provider.call',
  entityType: 'provider',
  entityId,
  actor: { id: 'test', type: 'node' },
  payload: {},
  ...fields,
});
const record = (node, entityId, fields = {}) =>
  node.services.trail.record(eventOf(entityId, fields));

/** Writes to any chain, as its node would. Each entity id is also the record's time. */
const append = (tx, chainId, times) =>
  lockChain(tx, chainId).then((head) =>
    appendToChain(
      tx,
      head,
      times.map((timeMs) => ({ event: eventOf(String(timeMs)), timeMs })),
    ),
  );
const write = (node, chainId, times) =>
  node.services.store.transaction((tx) => append(tx, chainId, times));

const lastSignal = (reader) => expect.poll(() => reader.signals.at(-1), POLL_OPTIONS);
const openStreams = (node) => expect.poll(() => node.services.streams.open.length, POLL_OPTIONS);

describe.each(DATABASES)('on %s', (kind) => {
  const start = async (options = {}) =>
    startNode({ database: await databaseUrlFor(kind), ...options });

  test('each stream has its own records, from the present on', async () => {
    const node = await start();
    await record(node, 'earlier');
    const wanted = {
      'audit?entityType=provider': ['call', 'check', 'alarm'],
      'provider-calls': ['call', 'check'],
      'provider-calls?outcome=failed': ['check'],
      security: ['alarm'],
      'decisions?outcome=block': [],
    };
    const readers = await Promise.all(Object.keys(wanted).map((path) => follow(node, path)));
    await record(node, 'call');
    await record(node, 'check', { action: 'validator.call', outcome: 'failed' });
    await record(node, 'alarm', { action: 'security.refused' });
    await node.enforce({ cost: 0 });
    wanted['decisions?outcome=block'].push((await node.enforce({ cost: 2 })).body.id);
    for (const [at, ids] of Object.values(wanted).entries()) await expectEntities(readers[at], ids);
    expect(readers[4].records).toEqual((await node.get('/v1/audit?outcome=block')).body.items);
  });

  test('a tail goes by time across chains, and resumes from any of its events', async () => {
    const node = await start();
    await write(node, 'a', [1, 4, 6]);
    await write(node, 'b', [2, 3, 5]);
    const reader = await follow(node, 'provider-calls?tail=4');
    await write(node, 'b', [7]);
    await write(node, 'a', [8]);
    await expect.poll(() => reader.records.length, POLL_OPTIONS).toBe(6);
    const all = reader.records.map(({ entityId }) => entityId);
    expect([all.slice(0, 4), all.slice(4).sort()]).toEqual([[...'3456'], [...'78']]);
    for (const [sent, id] of [reader.signals[0].id, ...reader.ids.slice(0, -1)].entries()) {
      const resumed = await follow(node, `provider-calls?tail=4&lastEventId=${id}`);
      await expectEntities(resumed, all.slice(sent));
    }
  });

  test('a tail finds a rare record, and a reader catches up over many pages', async () => {
    const node = await start({ streamLimits: { sliceRecords: 100 } });
    const { signals, source } = await follow(node, 'provider-calls');
    source.close();
    const times = Array.from({ length: 520 }, (_, n) => n + 1);
    await write(node, 'a', times);
    await expectEntities(await follow(node, 'audit?tail=5&entityId=7'), ['7']);
    const resumed = await follow(node, `provider-calls?lastEventId=${signals[0].id}`);
    await expectEntities(resumed, times.map(String));
  });

  test('the feed is pruned, and an id that it cannot honour is refused', async () => {
    const node = await start({ streamLimits: { segments: 2 } });
    const reader = await follow(node, 'provider-calls');
    for (const [at, chain] of [...'abab'].entries()) {
      await write(node, chain, [at]);
      await expect.poll(() => reader.records.length, POLL_OPTIONS).toBe(at + 1);
    }
    const { db } = node.services.store;
    expect(await db.selectFrom('stream_segments').selectAll().execute()).toHaveLength(2);
    await expectEntities(await follow(node, `provider-calls?lastEventId=${reader.ids[2]}`), ['3']);
    for (const [id, status, cause] of [
      [reader.ids[0], 410, 'too old'],
      ['00000000-1', 410, 'another database'],
      [`${reader.ids[3]}000`, 410, 'not in this database'],
      [reader.records[0].id, 400, 'not the id of an event'],
    ]) {
      const answer = await node.get('/v1/streams/audit', { headers: { 'last-event-id': id } });
      expect([answer.status, answer.body.error.message]).toEqual([
        status,
        expect.stringContaining(cause),
      ]);
    }
  });
});

test('an EventSource that is cut off before its first record misses nothing', async () => {
  const node = await startNode();
  const reader = await follow(node, 'provider-calls');
  reader.cut();
  await record(node, 'while away');
  await expectEntities(reader, ['while away']);
  expect(reader.connections).toBe(2);
});

test('an EventSource moves between two nodes that both write, with no gap or repeat', async () => {
  const database = await databaseUrlFor('postgres');
  const nodes = [await startNode({ database }), await startNode({ database, nodeId: 'second' })];
  const steady = await follow(nodes[1], 'decisions');
  const moving = await follow(nodes, 'decisions');
  const answered = [];
  for (const connections of [2, 3]) {
    const writers = [...nodes, ...nodes].map(async (node) => {
      for (let n = 0; n < 10; n++) answered.push((await node.enforce({})).body.id);
    });
    const before = moving.records.length;
    await expect.poll(() => moving.records.length, POLL_OPTIONS).toBeGreaterThan(before);
    moving.cut();
    await Promise.all(writers);
    await expect.poll(() => moving.records.length, POLL_OPTIONS).toBe(answered.length);
    await expect.poll(() => moving.signals.length, POLL_OPTIONS).toBe(connections);
  }
  const received = moving.records.map(({ entityId }) => entityId);
  expect(received.toSorted()).toEqual(answered.toSorted());
  expect(new Set(moving.records.map(({ chainId }) => chainId)).size).toBe(2);
  await expectEntities(steady, received);
});

test('a record that commits after a later one is not passed over', async () => {
  const node = await startNode({ database: await databaseUrlFor('postgres') });
  const reader = await follow(node, 'provider-calls');
  await node.services.store.transaction(async (tx) => {
    await append(tx, 'slow', [1]);
    await write(node, 'quick', [2]);
    await expectEntities(reader, ['2']);
  });
  await expectEntities(reader, ['2', '1']);
});

test('streams wait out an outage of the database, and say so in heartbeats', async () => {
  const database = await databaseUrlFor('postgres');
  const proxy = await databaseProxy(database);
  const writer = await startNode({ database, nodeId: 'writer' });
  const node = await startNode({ database: proxy.url, streamLimits: { heartbeatMs: 20 } });
  const reader = await follow(node, 'provider-calls');
  proxy.cut();
  await lastSignal(reader).toMatchObject({ type: 'heartbeat', live: false });
  await record(writer, 'during');
  expect((await node.get('/v1/streams/audit')).status).toBe(503);
  const resumed = await follow(node, `provider-calls?lastEventId=${reader.signals[0].id}`);
  proxy.restore();
  for (const each of [reader, resumed]) await expectEntities(each, ['during']);
  expect([reader.connections, node.internalErrors]).toEqual([1, []]);
});

test('rule-changes are the changes that touch a when or a check', async () => {
  const node = await startNode({
    documents: [...POLICIES, policy('gone', { when: 'cost > 9.0' })],
  });
  await expect
    .poll(
      async () => (await node.get('/v1/audit?action=document.added&entityType=Policy')).body.items,
      POLL_OPTIONS,
    )
    .toHaveLength(2);
  const [documents, rules] = [
    await follow(node, 'policy-changes'),
    await follow(node, 'rule-changes'),
  ];
  const changesOf = ({ records }) =>
    records.map(({ action, payload }) => `${action} ${payload.name}`).sort();
  await node.swap([policy('costly', { when: 'cost > 2.0' })]);
  await node.swap([
    policy('costly', { when: 'cost > 2.0', action: 'warn' }),
    apiKey('new', ['client']),
  ]);
  await expect.poll(() => documents.records.length, POLL_OPTIONS).toBe(4);
  for (const reader of [rules, await follow(node, 'rule-changes?tail=2')]) {
    await expect
      .poll(() => changesOf(reader), POLL_OPTIONS)
      .toEqual(['document.changed costly', 'document.removed gone']);
  }
});

test('a key sees only its tenants, until it is revoked or expires', async () => {
  let now = Date.parse('2030-01-01T00:00:00Z');
  const brief = apiKey('brief', ['auditor'], { expiresAt: '2030-01-02' });
  const documents = [...POLICIES, brief, apiKey('acme', ['auditor'], { tenants: ['acme'] })];
  const node = await startNode({ documents, clock: () => now });
  const recordAll = async () => {
    for (const tenant of [undefined, 'other', 'acme'])
      await record(node, `of ${tenant}`, { tenant });
  };
  await recordAll();
  const acme = await follow(node, 'audit?tail=10', { key: keyOf('acme') });
  const expiring = await follow(node, 'audit', { key: keyOf('brief') });
  await recordAll();
  await expectEntities(acme, ['of acme', 'of acme']);
  expect((await node.get('/v1/streams/audit?tenant=other', withKey('acme'))).status).toBe(403);
  expect((await node.get('/metrics', withKey('acme'))).status).toBe(403);
  await node.swap([...POLICIES, brief]);
  await lastSignal(acme).toMatchObject({ type: 'end', code: 'UNAUTHORIZED' });
  await openStreams(node).toBe(1);
  now += 86_400_001;
  await lastSignal(expiring).toMatchObject({ type: 'end', code: 'UNAUTHORIZED' });
});

test('open streams are bounded, and a place is free again when one closes', async () => {
  const documents = [...POLICIES, apiKey('a', ['auditor']), apiKey('b', ['auditor'])];
  const node = await startNode({ documents, streamLimits: { open: 2, openForOneKey: 1 } });
  const refusal = async (options = {}) => (await node.get('/v1/streams/audit', options)).body.error;
  const first = await follow(node, 'audit');
  expect((await refusal()).message).toContain('a key may have at most 1');
  await follow(node, 'audit', { key: keyOf('a') });
  expect((await refusal(withKey('b'))).code).toBe('TOO_MANY_STREAMS');
  first.source.close();
  await openStreams(node).toBe(1);
  await follow(node, 'audit', { key: keyOf('b') });
});

test('streams end when the server closes', async () => {
  let app = null;
  const node = await startNode({
    extend: (own) => {
      app = own;
    },
  });
  const reader = await follow(node, 'audit');
  await app.close();
  await lastSignal(reader).toMatchObject({ type: 'end', code: 'NODE_STOPPING' });
});

test.each(['stalled', 'lagging'])(
  'a %s reader holds one page at most, and is dropped',
  async (reason) => {
    let now = Date.now();
    const node = await startNode({
      clock: () => now,
      streamLimits: { lagRecords: 200 },
      extend: (app) => app.server.on('request', (_request, response) => responses.push(response)),
    });
    const responses = [];
    const unread = await fetch(`${node.url}/v1/streams/provider-calls`, {
      headers: { authorization: `Bearer ${ADMIN_TOKEN}` },
    });
    // 16 MB is more than the buffers of both ends hold.
    const payload = { text: 'x'.repeat(200_000) };
    await Promise.all(Array.from({ length: 80 }, () => record(node, 'large', { payload })));
    await expectEntities(await follow(node, 'provider-calls?tail=1&entityId=large'), ['large']);
    await expect.poll(() => responses[0].writableNeedDrain, POLL_OPTIONS).toBe(true);
    expect(responses[0].writableLength).toBeLessThan(512 * 1024);

    const { dropped } = node.services.streams;
    expect(dropped[reason]).toBe(0);
    if (reason === 'lagging')
      await write(
        node,
        'a',
        Array.from({ length: 300 }, (_, n) => n),
      );
    const waitOut = () => {
      if (reason === 'stalled') now += 30_000;
      return dropped[reason];
    };
    await expect.poll(waitOut, POLL_OPTIONS).toBe(1);
    expect((await unread.text().catch(() => '')).length).toBeLessThan(80 * 200_000);
  },
);
