import { expect, test } from 'vitest';
import { sweepInsights } from '../../../src/runtime/insights/forget.ts';
import { recordsOf } from '../../support/audit.ts';
import {
  DATABASES,
  databaseProxy,
  databaseUrlFor,
  placeFor,
  testStore,
} from '../../support/databases.ts';
import { document } from '../../support/dispatch.ts';
import { insightFeeder } from '../../support/insights.ts';
import { apiKey, withKey } from '../../support/keys.ts';
import { exception, policy, scratchFolder, settings } from '../../support/project.ts';
import { startServer } from '../../support/server.ts';

const [HOUR, DAY] = [3_600_000, 86_400_000];
const NOON = Date.parse('2030-03-10T12:30:00Z');
const iso = (ms) => new Date(ms).toISOString();
const onInput = (name, fields = {}) => policy(name, { when: `input == "${name}"`, ...fields });
const KEYS = [
  apiKey('acme', ['client', 'auditor'], { tenants: ['acme'] }),
  apiKey('app', ['client']),
];

async function start(documents, { time = { now: NOON }, ...options } = {}) {
  const node = await startServer([...KEYS, ...documents], { clock: () => time.now, ...options });
  expect(node.services.running(), node.source.status().lastSyncError).toBeDefined();
  async function read(path, key = undefined) {
    const { status, body } = await node.get(`/v1/insights/${path}`, key && withKey(key));
    expect(status, JSON.stringify(body)).toBe(200);
    return body;
  }
  const decide = async (call, query = '') => (await node.post(`/v1/enforce${query}`, call)).body;
  return {
    ...node,
    time,
    read,
    decide,
    feeder: insightFeeder(node.services.store, node.services.running),
  };
}

const costs = (list) => Object.fromEntries(list.map(({ name, cost }) => [name, cost]));

test('every entry point counts with the trail off, and a key sees only its tenants', async () => {
  const node = await start([
    settings({ audit: { decisions: 'off' } }),
    onInput('bad', { appliesTo: ['enforce', 'moderate'] }),
    onInput('trial', { mode: 'shadow' }),
    onInput('lifted'),
    exception('pass', ['lifted'], 'orgId == "acme"'),
    policy('broken', { when: 'input == "broken" && metadata.absent == 1' }),
    policy('after', { prerequisites: ['bad'], chainTrigger: 'any_violated', when: 'false' }),
    policy('quiet', { appliesTo: ['dispatch'], when: 'action.tenant == "acme"' }),
    document('Provider', 'log', { type: 'log' }),
    document('Chain', 'posts', { policies: ['bad'] }),
  ]);
  for (const input of ['bad', 'trial', 'lifted', 'broken'])
    await node.decide({ input, orgId: 'acme' });
  await node.decide({ input: 'bad', orgId: 'other' });
  await node.decide({ input: 'bad', orgId: 'acme' }, '?dryRun=true');
  await node.post('/v1/moderations', { content: 'bad', chain: 'posts', orgId: 'acme' });
  await node.post('/v1/dispatch', {
    namespace: 'a',
    tenant: 'acme',
    provider: 'log',
    actionType: 'a',
    payload: {},
  });

  const { items } = await node.read('policies', 'acme');
  const lastViolatedAt = iso(NOON);
  expect(Object.fromEntries(items.map((one) => [one.policy, one]))).toMatchObject({
    bad: { violated: 2, shadow: 0, lastViolatedAt, decisions: 5, changedAt: iso(NOON) },
    trial: { violated: 0, shadow: 1, lastViolatedAt },
    lifted: { violated: 0, excepted: 1, lastViolatedAt: null },
    broken: { faulted: 1 },
    after: { violated: 0, skipped: 3 },
    quiet: { violated: 1, decisions: 1 },
  });
  const exceptionsIn = (list) => list.flatMap(({ exceptedBy = [] }) => exceptedBy);
  expect(exceptionsIn(items)).toEqual([]);
  expect(exceptionsIn((await node.read('policies')).items)).toMatchObject([{ name: 'pass' }]);
  const all = await node.read('decisions');
  expect(all).toMatchObject({
    from: '2030-03-09T13:00:00.000Z',
    to: '2030-03-10T13:00:00.000Z',
    countedSince: '2030-03-10T12:00:00.000Z',
    totals: { total: 7 },
    chains: [{ chain: 'posts', runs: 1, stops: [{ policy: 'bad', count: 1 }] }],
    releases: [{ at: iso(NOON), snapshot: node.services.running().id }],
  });
  expect(all.series.map(({ total }) => total)).toEqual([...Array(23).fill(0), 7]);
  expect(all.totals.outcomes).toContainEqual({
    entry: 'dispatch',
    outcome: 'suppressed',
    verdict: 'block',
    count: 1,
  });
  expect((await node.read('decisions?tenant=other')).totals).toMatchObject({ total: 1, block: 1 });

  const statusOf = async (path, key) =>
    (await node.get(`/v1/insights/${path}`, withKey(key))).status;
  expect(await statusOf('spend?tenant=other', 'acme')).toBe(403);
  expect(await statusOf('spend', 'app')).toBe(403);
  for (const query of [
    'from=soon',
    'from=2030-03-02&to=2030-03-01',
    'from=2020-01-01&interval=hour',
  ]) {
    expect(await statusOf(`spend?${query}`, 'acme')).toBe(400);
  }
});

test.each(DATABASES)(
  'on %s, a call counts once at its true cost, whichever node saves first',
  async (kind) => {
    const { dataFolder, databaseUrl: database } = await placeFor(kind);
    const documents = [
      onInput('bad'),
      onInput('ask', { action: { type: 'require_approval' } }),
      policy('late', { phase: 'post' }),
    ];
    const time = { now: NOON };
    const one = await start(documents, { time, database, dataFolder });
    const two = await start(documents, { time, database, dataFolder, nodeId: 'two' });
    const call = (agentId, cost, fields = {}) =>
      one.decide({ orgId: 'acme', model: 'm', agentId, cost, ...fields });
    const settle = ({ id }, cost, orgId = 'acme') =>
      two.decide({ phase: 'post', orgId, settles: id, cost });
    const end = ({ approval }, verb) => two.post(`/v1/approvals/${approval.id}/${verb}`, {});

    for (const cost of [0.1, 0.2]) await call('exact', cost);
    const early = await call('early', 5);
    await settle(early, 100, 'other');
    await settle(early, 2);
    await settle(early, 3);
    await settle(await call('refunded', 7), 0);
    await settle(await call('blocked', 7, { input: 'bad' }), 7);
    await settle(await call('guessed', undefined), 16);
    await call('pending', 7, { input: 'ask' });
    await end(await call('rejected', 7, { input: 'ask' }), 'reject');
    await end(await call('approved', 4, { input: 'ask' }), 'approve');
    const retry = () => call('retried', 8, { input: 'ask', reuseApproval: true });
    await retry();
    await end(await retry(), 'approve');
    expect((await retry()).decision).toBe('allow');
    const [late, stale] = [await call('late', 9), await call('stale', 32)];
    await two.read('spend');
    await one.read('spend');

    time.now += 0.75 * HOUR;
    await settle(late, 1);
    await two.read('spend');
    time.now += 2 * HOUR;
    await sweepInsights(one.services.store, undefined, time.now);
    expect(await storedText(one)).not.toContain(stale.id);
    await settle(stale, 31);
    const spend = await two.read('spend');
    expect(costs(spend.byAgent)).toEqual({
      exact: 0.3,
      early: 2,
      null: 16,
      approved: 4,
      retried: 8,
      late: 1,
      stale: 32,
    });
    expect(spend.byTenant).toEqual([{ name: 'acme', cost: 63.3, calls: 8 }]);
    expect(spend.series.filter(({ cost }) => cost)).toEqual([
      { at: '2030-03-10T12:00:00.000Z', cost: 63.3, calls: 8 },
    ]);
  },
);

test('budgets come from their own counters, and a tenant is shown no other', async () => {
  const budget = (name, key) =>
    policy(name, { check: { type: 'spend', limit: 10, window: 'month', key } });
  const node = await start([
    budget('each'),
    budget('pair', '[orgId, agentId]'),
    budget('shared', '"all"'),
    budget('odd', 'agentId + "x"'),
    { ...budget('theirs'), when: 'orgId == "other"' },
  ]);
  await node.decide({ orgId: 'acme', agentId: 'a', cost: 1 });
  await node.decide({ orgId: 'other', agentId: 'a', cost: 2 });
  const countersFor = async (key) =>
    Object.fromEntries(
      (await node.read('spend', key)).budgets.map((one) => [one.policy, one.counters]),
    );
  const own = { tenant: 'acme', used: 1, resetsAt: '2030-04-01T00:00:00.000Z' };
  expect(await countersFor('acme')).toEqual({
    each: [own],
    pair: [{ ...own, agent: 'a' }],
  });
  expect(await countersFor()).toMatchObject({
    each: [{ tenant: 'other', used: 2 }, own],
    shared: [{ used: 3 }],
    odd: null,
    theirs: [{ tenant: 'other', used: 2 }],
  });
});

async function storedText({ services: { store } }) {
  const rowsOf = (table) => store.db.selectFrom(table).selectAll().execute();
  return JSON.stringify([await rowsOf('insight_counts'), await rowsOf('insight_calls')]);
}

test.each(['sync', 'off'])(
  'with the trail %s, a name that it would hide is not stored',
  async (decisions) => {
    const node = await start([
      settings({ audit: { decisions, redact: { fields: ['agentId', 'user'] } } }),
      policy('pii', { check: { type: 'pii' }, action: 'warn' }),
    ]);
    await node.decide({ orgId: 'acme', agentId: 'secret-agent', model: 'm', cost: 1 });
    await node.decide({ orgId: 'secret-user', metadata: { user: 'secret-user' }, cost: 2 });
    await node.decide({ orgId: 'secret@mail.org', input: 'I am secret@mail.org', cost: 4 });
    const spend = await node.read('spend');
    expect([spend.byTenant, spend.byAgent].map(costs)).toEqual([{ acme: 1, null: 6 }, { null: 7 }]);
    expect(await storedText(node)).not.toContain('secret');
  },
);

test.each(DATABASES)(
  'on %s, an erasure removes names by record and counts by age',
  async (kind) => {
    const node = await start([], {
      database: await databaseUrlFor(kind),
      archiveFolder: scratchFolder(),
    });
    for (const [hours, agent] of [
      [30, 'old'],
      [27, 'young'],
    ]) {
      for (const tenant of ['acme', 'held'])
        node.feeder.count({ at: NOON - hours * HOUR, tenant, agent, cost: 1 });
    }
    await node.feeder.save();
    await node.decide({ orgId: 'secret-org', agentId: 'secret-agent', cost: 8 });
    const [{ chainId, sequence, id }] = await recordsOf(node, 'action=decision.enforce');
    await node.swap([
      ...KEYS,
      document('Retention', 'all', {
        erase: { after: '29h', records: [{ chainId, sequence, id }] },
      }),
      document('Retention', 'held', { tenant: 'held', hold: true }),
    ]);
    await node.services.audit.archiver.run();
    const spend = await node.read('spend?from=2030-03-01');
    expect(costs(spend.byTenant)).toEqual({ acme: 1, held: 2 });
    expect(spend).toMatchObject({ totals: { cost: 12 }, other: { byTenant: { cost: 9 } } });
    expect(costs((await node.read('spend?from=2030-03-01', 'acme')).byAgent)).toEqual({ young: 1 });
    expect(await storedText(node)).not.toContain('secret');
  },
);

test('days and hours give the same sums, and each is kept for its time', async () => {
  const node = await start([onInput('bad')]);
  const violations = [{ policy: 'bad' }];
  for (let hours = 0; hours < 80; hours += 7)
    node.feeder.count({ at: NOON - hours * HOUR, violations });
  for (const days of [40, 402]) node.feeder.count({ at: NOON - days * DAY, violations });
  await node.feeder.save();
  await sweepInsights(node.services.store, undefined, NOON);
  const range = `from=${iso(NOON - 70 * HOUR)}&to=${iso(NOON - 6 * HOUR)}`;
  for (const interval of ['hour', 'day']) {
    expect((await node.read(`decisions?${range}&interval=${interval}`)).totals.total).toBe(10);
  }
  expect((await node.read(`policies?${range}`)).items).toMatchObject([
    { violated: 10, lastViolatedAt: iso(NOON - 7 * HOUR) },
  ]);
  expect((await node.read('decisions?from=1970-01-01&to=9999-01-01')).totals.total).toBe(13);
  const stored = await storedText(node);
  expect(stored).not.toContain(String(NOON - 40 * DAY - HOUR / 2));
  expect(stored).not.toContain(String(NOON - 402 * DAY - 12.5 * HOUR));
});

test('a caller that invents names pushes out nobody else, and the totals stay right', async () => {
  const node = await start([]);
  const count = (call) => node.feeder.count({ at: NOON, cost: 1, ...call });
  for (let at = 0; at < 502; at++) count({ caller: 'wild', tenant: 'first', agent: `a${at}` });
  for (let at = 0; at < 2002; at++)
    count({ caller: 'wild', tenant: `t${at}`, cost: at < 2000 ? 0 : 1 });
  count({ caller: 'wild', tenant: 'acme', agent: 'listed' });
  count({ caller: 'calm', tenant: 'new', agent: 'own' });
  await node.feeder.save();
  expect(await node.read('spend')).toMatchObject({
    overflow: 5,
    totals: { cost: 506 },
    other: { byTenant: { cost: 2 } },
  });
  expect(await node.read('spend', 'acme')).toMatchObject({
    overflow: 0,
    byAgent: [{ name: 'listed' }],
  });
  expect(await node.read('spend?tenant=new')).toMatchObject({ byAgent: [{ name: 'own' }] });
  expect(await node.read('decisions?tenant=t2001')).toMatchObject({
    overflow: 3,
    totals: { total: 0 },
  });
});

test('counts outlast an outage, a commit in doubt and a stop, and none is doubled', async () => {
  const database = await databaseUrlFor('postgres');
  const proxy = await databaseProxy(database);
  const feeder = insightFeeder(
    await testStore('postgres', { dataFolder: '', databaseUrl: proxy.url }),
  );
  for (const fail of [() => proxy.loseCommitOf('insight_writers'), proxy.cut]) {
    feeder.count({ at: NOON, cost: 1 });
    fail();
    await expect(feeder.save()).rejects.toMatchObject({ code: 'STORE_UNAVAILABLE' });
  }
  proxy.restore();
  await feeder.save();
  const stopped = await start([], { database, nodeId: 'stopped' });
  await stopped.decide({ cost: 1 });
  await stopped.services.stop();
  const node = await start([], { database });
  expect((await node.read('spend')).totals).toEqual({ cost: 3, calls: 3 });
  expect((await node.read('decisions')).totals.total).toBe(3);
});
