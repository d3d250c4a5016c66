import { expect, test } from 'vitest';
import { compileProject } from '../../../src/compiler/compile-project.ts';
import { recordsOf } from '../../support/audit.ts';
import { databaseUrlFor } from '../../support/databases.ts';
import { diffOf } from '../../support/diff.ts';
import { document } from '../../support/dispatch.ts';
import { apiKey, withKey } from '../../support/keys.ts';
import { policy, writeProject } from '../../support/project.ts';
import { startServer } from '../../support/server.ts';

const DAY = 86_400_000;
const TRANSITIONS = { open: ['acknowledged', 'resolved'], acknowledged: ['resolved'] };
const machine = (fields = {}, name = 'incident') =>
  document('StateMachine', name, { initial: 'open', transitions: TRANSITIONS, ...fields });
const track = (stateMachine = 'incident') =>
  policy(stateMachine, {
    appliesTo: ['dispatch'],
    when: 'has(action.payload.key)',
    action: { type: 'track', stateMachine, key: 'action.payload.key' },
  });
const LOG = document('Provider', 'log', { type: 'log' });
const PROJECT = [LOG, machine(), track()];

async function start(documents = PROJECT, options = {}) {
  const time = { now: Date.parse('2027-01-04T00:00:00Z') };
  const node = await startServer(documents, { clock: () => time.now, ...options });
  const place = { namespace: 'ops', tenant: 'acme' };
  return {
    ...node,
    time,
    raise: (key, more = {}) => {
      time.now += 1;
      const action = { ...place, provider: 'log', actionType: 'alert', payload: { key }, ...more };
      return node.post('/v1/dispatch', action);
    },
    move: (key, to, more = {}) =>
      node.call('PUT', `/v1/events/${encodeURIComponent(key)}/transition`, {
        body: { ...place, to, ...more },
      }),
    list: async (query = '', as = {}) => (await node.get(`/v1/events?${query}`, as)).body.items,
  };
}

test('an event opens, counts repeats, moves, ends and opens again', async () => {
  const node = await start();
  const key = `db/é?${'x'.repeat(150)}`;
  await node.raise(key, { id: 'first' });
  expect((await node.move(key, 'acknowledged')).body.nextStates).toEqual(['resolved']);
  await node.raise(key);
  expect(await node.list()).toMatchObject([
    { key, state: 'acknowledged', count: 2, dispatchId: 'first' },
  ]);
  expect((await node.list())[0]).not.toHaveProperty('endedAt');
  const illegal = await node.move(key, 'open');
  expect(illegal.status).toBe(409);
  expect(JSON.stringify(illegal.body)).toContain('it can move to resolved');
  expect((await node.move(key, 'resolved', { tenant: 'globex' })).status).toBe(404);
  expect((await node.move(key, 'resolved')).status).toBe(200);
  expect((await node.move(key, 'acknowledged')).status).toBe(409);
  await node.raise(key);
  expect(await node.list()).toMatchObject([{ state: 'open', count: 1 }, { state: 'resolved' }]);

  await node.services.trail.flush();
  const records = await recordsOf(node, 'entityType=event');
  expect(records.map(({ action, outcome }) => `${action} ${outcome}`)).toEqual([
    'event.opened open',
    'event.transitioned acknowledged',
    'event.transitioned resolved',
    'event.opened open',
  ]);
});

// SQLite has one writer, so nothing can race there.
test('races on PostgreSQL open one event and make one move', async () => {
  const database = await databaseUrlFor('postgres');
  const first = await start(PROJECT, { database });
  const nodes = [first, await start(PROJECT, { database, nodeId: 'b' })];
  const race = (call) => Promise.all(Array.from({ length: 8 }, (_, at) => call(nodes[at % 2])));
  await race((node) => node.raise('db'));
  expect(await first.list()).toMatchObject([{ count: 8 }]);
  for (const to of ['acknowledged', 'resolved']) {
    const answers = await race((node) => node.move('db', to));
    expect(answers.map(({ status }) => status).sort()).toEqual([200, ...Array(7).fill(409)]);
  }
});

test('lists filter, page and keep to the tenants of the key', async () => {
  const node = await start([...PROJECT, apiKey('own', ['client'], { tenants: ['acme'] })]);
  await node.raise('a');
  await node.raise('b', { namespace: 'web' });
  await node.raise('c', { tenant: 'globex' });
  await node.move('a', 'resolved');
  const keys = async (...call) => (await node.list(...call)).map(({ key }) => key).join('');
  expect(await keys('', withKey('own'))).toBe('ba');
  expect(await keys('status=open')).toBe('cb');
  expect(await keys('state=resolved&stateMachine=incident')).toBe('a');
  expect(await keys('namespace=web&key=b')).toBe('b');
  const { next } = (await node.get('/v1/events?limit=2')).body;
  expect(await keys(`cursor=${next}`)).toBe('a');
  expect((await node.get('/v1/events?cursor=x')).status).toBe(400);
});

test('a key in two machines needs a name, and a swap strands neither', async () => {
  const node = await start([...PROJECT, machine({}, 'audit'), track('audit')]);
  await node.raise('db');
  expect((await node.move('db', 'resolved')).status).toBe(400);
  await node.swap([machine({ transitions: { open: ['muted'] } })]);
  expect((await node.move('db', 'muted', { stateMachine: 'incident' })).status).toBe(200);
  expect((await node.move('db', 'resolved')).body.stateMachine).toBe('audit');
});

test('ended events go as Retention says, unless they are held', async () => {
  const node = await start([
    ...PROJECT,
    document('Retention', 'short', { tenant: 'short', events: '1d' }),
    document('Retention', 'long', { tenant: 'long', events: '90d' }),
    document('Retention', 'held', { tenant: 'held', events: '1d', hold: true }),
  ]);
  for (const tenant of ['short', 'long', 'held', 'other']) {
    await node.raise('db', { tenant });
    await node.move('db', 'resolved', { tenant });
  }
  await node.raise('db', { tenant: 'open' });
  const leftAfter = async (days) => {
    node.time.now += days * DAY;
    await node.services.jobs.runDue();
    return (await node.list()).map(({ tenant }) => tenant);
  };
  expect(await leftAfter(2)).toEqual(['open', 'other', 'held', 'long']);
  expect(await leftAfter(30)).toEqual(['open', 'held', 'long']);
  expect(await leftAfter(60)).toEqual(['open', 'held']);
});

test('a diff flags a shorter retention of events', async () => {
  const riskOf = async (events) =>
    JSON.stringify(await diffOf([LOG], [LOG, document('Retention', 'r', { events })]));
  expect(await riskOf('7d')).toContain('event-retention-shorter');
  expect(await riskOf('60d')).not.toContain('event-retention-shorter');
});

test.each([
  [{ initial: 'opne' }, 'did you mean "open"?'],
  [{ transitions: { open: ['acknowleged'], acknowledged: ['done'] } }, '"acknowleged"?'],
])('a misspelt state is a compile error: %j', async (fields, help) => {
  const { diagnostics } = await compileProject(writeProject([machine(fields)]));
  expect(diagnostics).toMatchObject([{ severity: 'error', help: expect.stringContaining(help) }]);
});

test('quotas are listed with their usage, by page and tenant', async () => {
  const quota = (tenant) => document('Quota', tenant, { tenant, limit: 5, window: '1h' });
  const own = apiKey('own', ['client'], { tenants: ['globex'] });
  const node = await start([LOG, quota('acme'), quota('globex'), own]);
  await node.raise('a');
  expect((await node.get('/v1/quotas?limit=1')).body).toMatchObject({
    items: [{ name: 'acme', used: 1, remaining: 4, resetsAt: '2027-01-04T01:00:00.001Z' }],
    next: 'acme',
  });
  const rest = { items: [{ name: 'globex', used: 0, resetsAt: null }], next: null };
  expect((await node.get('/v1/quotas?cursor=acme')).body).toMatchObject(rest);
  expect((await node.get('/v1/quotas', withKey('own'))).body).toMatchObject(rest);
});
