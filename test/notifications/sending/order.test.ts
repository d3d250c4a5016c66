import { expect, test } from 'vitest';
import { DATABASES, placeFor } from '../../support/databases.ts';
import {
  hook,
  notification,
  provider,
  rule,
  startDispatching,
  startService,
} from '../../support/delivery.ts';
import { sendJson } from '../../support/loopback.ts';

const MINUTE = 60_000;
const STEADY = { circuitBreaker: { failures: 100 }, retry: { longestDelay: '1m' } };

const event = (dedup_key, event_action, fields = {}) => ({
  id: `${dedup_key}-${event_action}`,
  payload: { dedup_key, event_action, summary: 'Disk full' },
  ...fields,
});

/** `statuses` has the answer to an event, by its id, where that is not 202. */
async function startPager() {
  const [statuses, accepted] = [{}, []];
  const service = await startService((response, { text }) => {
    const body = JSON.parse(text);
    const { dedup_key, event_action } = body.dedup_key ? body : body.payload;
    const status = statuses[`${dedup_key}-${event_action}`] ?? 202;
    if (status === 202) accepted.push(`${dedup_key}-${event_action}`);
    sendJson(response, { status: 'success' }, status);
  });
  return Object.assign(service, { statuses, accepted });
}

test.each(DATABASES)('a resolve waits for its trigger on any node, on %s', async (kind) => {
  const pager = await startPager();
  const pagerduty = { type: 'pagerduty', baseUrl: pager.url, routingKey: { secret: 'KEY' } };
  const documents = [provider('out', { ...pagerduty, ...STEADY })];
  const { dataFolder, databaseUrl: database } = await placeFor(kind);
  const options = { dataFolder, database, environment: { BYLAW_SECRET_KEY: 'k'.repeat(32) } };
  const one = await startDispatching(documents, options);
  const two = await startDispatching(documents, { ...options, time: one.time, nodeId: 'two' });
  pager.statuses['a-trigger'] = 503;
  await one.dispatch(event('a', 'trigger'));
  await one.dispatch(event('a', 'acknowledge'));
  const waiting = { outcome: 'queued', error: { kind: 'in_order' }, delivery: { attempts: 0 } };
  expect(await two.dispatch(event('a', 'resolve'))).toMatchObject(waiting);
  expect(await one.read('a-resolve')).toMatchObject(waiting);
  // Neither another key nor another tenant is held up.
  expect((await two.dispatch(event('b', 'trigger'))).outcome).toBe('executed');
  expect((await two.dispatch(event('a', 'resolve', { tenant: 'b' }))).outcome).toBe('executed');
  pager.accepted.length = 0;
  await Promise.all([one.pass(MINUTE), two.pass()]);
  expect(pager.accepted).toEqual([]);
  delete pager.statuses['a-trigger'];
  await Promise.all([one.pass(MINUTE), two.pass()]);
  await one.pass();
  expect(pager.accepted).toEqual(['a-trigger', 'a-acknowledge', 'a-resolve']);

  // A message that arrives while the one before it ends is not left behind.
  const racing = Array.from({ length: 12 }, (_, at) => event('c', 'trigger', { id: `c${at}` }));
  await Promise.all(racing.map((fields, at) => (at % 2 ? one : two).dispatch(fields)));
  await Promise.all([one.pass(), two.pass()]);
  await one.pass();
  expect(pager.accepted.slice(3)).toHaveLength(12);
});

test('a rate limit and a fallback keep the order', async () => {
  const [down, spare] = [await startPager(), await startPager()];
  const node = await startDispatching([
    hook('out', down, { circuitBreaker: { failures: 1, recovery: '1h', fallback: 'spare' } }),
    hook('spare', spare, { rateLimit: { limit: 1, window: '1m' } }),
  ]);
  down.statuses['x-trigger'] = 503;
  await node.dispatch(event('x', 'trigger'));
  await node.dispatch(event('a', 'trigger'));
  // There is a token again, and the trigger has not come back for it yet.
  node.time.now += MINUTE;
  await node.dispatch(event('a', 'resolve'));
  for (const _ of [1, 2, 3]) await node.pass(MINUTE);
  expect(spare.accepted).toEqual(['x-trigger', 'a-trigger', 'a-resolve']);
});

test('a message that may not use the fallback does not keep the next from it', async () => {
  const [down, spare] = [await startPager(), await startPager()];
  const node = await startDispatching([
    hook('out', down, { circuitBreaker: { failures: 1, recovery: '1m', fallback: 'spare' } }),
    hook('spare', spare),
  ]);
  down.statuses['a-resolve'] = 503;
  const call = { actor: { id: 'test', type: 'system' }, noFallback: true };
  await node.services.delivery.dispatch(notification(event('a', 'resolve')), call);
  await node.dispatch(event('a', 'trigger'));
  await node.pass();
  expect([down.accepted, spare.accepted]).toEqual([[], ['a-trigger']]);
  delete down.statuses['a-resolve'];
  await node.pass(MINUTE);
  expect([down.accepted, spare.accepted]).toEqual([['a-resolve'], ['a-trigger']]);
});

test('a dead letter frees its key, and is retried only in its place', async () => {
  const pager = await startPager();
  const node = await startDispatching([hook('out', pager, STEADY)]);
  const retry = ({ delivery }) => node.post(`/v1/dead-letters/${delivery.deadLetterId}/retry`, {});
  Object.assign(pager.statuses, { 'a-trigger': 400, 'a-resolve': 503 });
  const dead = await node.dispatch(event('a', 'trigger'));
  await node.dispatch(event('a', 'resolve'));
  expect((await retry(dead)).body.error.message).toMatch(/later message .* is being sent/);
  delete pager.statuses['a-resolve'];
  await node.pass(MINUTE);
  const refused = await retry(dead);
  expect([refused.status, refused.body.error.message]).toEqual([
    409,
    expect.stringContaining('a later message about the same incident has been sent'),
  ]);

  const ids = ['b-trigger', 'b-acknowledge', 'b-resolve'];
  for (const id of ids) pager.statuses[id] = 400;
  for (const id of ids) await node.dispatch(event('b', id.slice(2)));
  for (const id of ids) delete pager.statuses[id];
  const { body } = await node.post('/v1/dead-letters/retry', { all: true });
  expect(body).toMatchObject({ changed: 3, skipped: [{ id: dead.delivery.deadLetterId }] });
  await node.pass();
  expect(pager.accepted).toEqual(['a-resolve', ...ids]);
});

test('a message that waits for approval keeps its place, even at a log', async () => {
  const when = 'action.payload.event_action == "trigger"';
  const node = await startDispatching([provider('out'), rule('ask', 'require_approval', { when })]);
  const sent = () => node.lines().map(({ payload }) => payload.event_action);
  const begin = async (key) => {
    const { approval } = await node.dispatch(event(key, 'trigger'));
    expect((await node.dispatch(event(key, 'resolve'))).outcome).toBe('queued');
    return `/v1/approvals/${approval.id}`;
  };
  await node.post(`${await begin('a')}/approve`, {});
  await node.pass();
  expect(sent()).toEqual(['trigger', 'resolve']);
  await node.post(`${await begin('b')}/reject`, {});
  await node.pass();
  expect(sent().slice(2)).toEqual(['resolve']);

  // As an older node would reject it.
  await begin('c');
  await node.services.store.db.deleteFrom('deliveries').where('status', '=', 'held').execute();
  await node.pass(MINUTE);
  expect(sent().slice(3)).toEqual(['resolve']);
});

test.each(DATABASES)('a resolve waits for what the first release queued, on %s', async (kind) => {
  const pager = await startPager();
  const { dataFolder, databaseUrl: database } = await placeFor(kind);
  const documents = [hook('out', pager, STEADY)];
  const old = await startDispatching(documents, { dataFolder, database });
  for (const action of ['trigger', 'acknowledge']) {
    pager.statuses[`a-${action}`] = 503;
    await old.dispatch(event('a', action));
    // That release had neither column.
    const rows = old.services.store.db.updateTable('deliveries');
    await rows.set({ order_key: null, order_place: 0 }).execute();
    old.time.now += 1;
  }
  const options = { dataFolder, database, time: old.time, nodeId: 'new' };
  const node = await startDispatching(documents, options);
  expect((await node.dispatch(event('a', 'resolve'))).error).toMatchObject({ kind: 'in_order' });
  delete pager.statuses['a-acknowledge'];
  await node.pass(MINUTE);
  delete pager.statuses['a-trigger'];
  for (const _ of [1, 2]) await node.pass(MINUTE);
  expect(pager.accepted).toEqual(['a-trigger', 'a-acknowledge', 'a-resolve']);
});
