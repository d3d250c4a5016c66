import { expect, test } from 'vitest';
import { dispatchRequestOfNotice } from '../../../src/model/notifications/alert.ts';
import { DATABASES, placeFor } from '../../support/databases.ts';
import {
  answering,
  hook,
  provider,
  rule,
  START,
  startDispatching,
  startService,
} from '../../support/delivery.ts';
import { step, workflow } from '../../support/workflows.ts';

const MINUTE = 60_000;
const HOUR = 60 * MINUTE;
const IN_AN_HOUR = new Date(START + HOUR).toISOString();

const LATER = rule(
  'later',
  { type: 'delay', for: '1h' },
  { evaluationOrder: 1, when: 'action.namespace != "urgent"' },
);
const URGENT = { namespace: 'urgent' };
const on = (type, action) => rule(type, action, { when: `action.type == "${type}"` });
const payloadsOf = (node) => node.lines().map(({ payload }) => payload);

test.each(DATABASES)(
  'a delayed message outlives its node and is sent once, on %s',
  async (kind) => {
    const service = await startService();
    const { dataFolder, databaseUrl: database } = await placeFor(kind);
    const options = { dataFolder, database, time: { now: START } };
    const start = (nodeId, ...policies) =>
      startDispatching([hook('out', service), ...policies], { ...options, nodeId });
    const first = await start('first', LATER);
    const delayed = { outcome: 'delayed', policy: 'later', delayedUntil: IN_AN_HOUR };
    const waiting = { ...delayed, delivery: { status: 'delayed', nextAttemptAt: IN_AN_HOUR } };
    expect(await first.dispatch({ id: 'a' })).toMatchObject(waiting);
    expect(await first.records('decision.dispatch')).toMatchObject([
      { outcome: 'delayed', payload: { decision: delayed } },
    ]);
    await first.services.stop();

    const [one, two] = [await start('one'), await start('two')];
    await Promise.all([one.pass(HOUR - 1), two.pass()]);
    expect(await one.dispatch({ id: 'a' })).toMatchObject(waiting);
    expect(service.requests).toHaveLength(0);
    await Promise.all([one.pass(1), two.pass()]);
    expect(service.requests).toHaveLength(1);
    expect(await two.read('a')).toMatchObject({ ...delayed, delivery: { status: 'sent' } });
  },
);

test('an approval, a group and a workflow take their course, and send no sooner', async () => {
  const node = await startDispatching([
    provider('out'),
    LATER,
    on('ask', { type: 'require_approval', timeout: '1d' }),
    on('batch', { type: 'group', by: ['"all"'] }),
    on('run', { type: 'workflow', workflow: 'main' }),
    workflow('main', [step('step', { provider: 'out', payload: { text: 'step' } })], {
      timeout: '1m',
    }),
  ]);
  const send = (actionType, text, fields = {}) =>
    node.dispatch({ actionType, id: text, payload: { text }, ...fields });
  const texts = () =>
    payloadsOf(node)
      .map(({ text }) => text)
      .sort();
  const approve = ({ approval }) => node.post(`/v1/approvals/${approval.id}/approve`, {});
  await approve(await send('ask', 'early'));
  const late = await send('ask', 'late');
  await send('batch', 'a');
  await send('batch', 'b');
  await send('run', 'run');
  await node.pass(HOUR - 1);
  expect(texts()).toEqual([]);
  for (const id of ['early', 'a']) expect((await node.read(id)).delivery.status).toBe('delayed');
  await node.pass(1);
  expect(texts()).toEqual(['a\n\nb', 'early', 'step']);
  await approve(late);
  await node.pass();
  expect(texts()).toContain('late');
});

test('a resolve waits for a delayed trigger, and an urgent trigger takes both with it', async () => {
  const node = await startDispatching([provider('out'), LATER]);
  const send = (dedup_key, event_action, fields = {}) =>
    node.dispatch({ payload: { dedup_key, event_action }, ...fields });
  const sent = () => payloadsOf(node).map((one) => `${one.dedup_key} ${one.event_action}`);
  for (const key of ['a', 'b']) {
    await send(key, 'trigger');
    await send(key, 'resolve', URGENT);
  }
  await send('b', 'trigger', URGENT);
  await node.pass();
  expect(sent()).toEqual(['b trigger', 'b resolve', 'b trigger']);
  await node.pass(HOUR);
  expect(sent().slice(3)).toEqual(['a trigger', 'a resolve']);
});

test('delayed messages about an alert hold up nothing, and keep their order', async () => {
  const node = await startDispatching([provider('out'), LATER]);
  const about = (title) => dispatchRequestOfNotice({ title, fingerprint: 'f', tags: [] } as never);
  const titles = [...'abcdefghijkl'];
  for (const title of titles) await node.dispatch(about(title));
  await node.dispatch({ ...about('now'), ...URGENT });
  await node.pass(HOUR);
  expect(payloadsOf(node).map(({ alert }) => alert.title)).toEqual(['now', ...titles]);
});

test('delayed messages have a limit of their own, and do not overfill the queue', async () => {
  const service = await startService(answering(503));
  const retry = { firstDelay: '1d', longestDelay: '1d' };
  const node = await startDispatching([hook('out', service, { retry }), LATER], {
    deliveryLimits: { delayedMessages: 2, queuedMessages: 1 },
  });
  for (const id of ['a', 'b']) await node.dispatch({ id });
  expect((await node.dispatch()).error.message).toMatch(
    /limit of 2 messages or 1 GB delayed for "out"/,
  );
  expect((await node.dispatch(URGENT)).outcome).toBe('queued');
  await node.pass(HOUR);
  expect((await node.read('a')).delivery.status).toBe('delayed');
});

test('a delay that a wrong clock has set keeps its length', async () => {
  const node = await startDispatching([provider('out'), LATER, on('ask', 'require_approval')], {
    time: { now: START + 1000 * HOUR },
  });
  await node.dispatch();
  const { approval } = await node.dispatch({ actionType: 'ask' });
  node.time.now = START;
  await node.post(`/v1/approvals/${approval.id}/approve`, {});
  await node.pass();
  await node.pass(HOUR - 1);
  expect(node.lines()).toHaveLength(0);
  await node.pass(1);
  expect(node.lines()).toHaveLength(2);
});
