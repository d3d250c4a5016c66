import { expect, test } from 'vitest';
import { compileProject } from '../../../src/compiler/compile-project.ts';
import { recordsOf } from '../../support/audit.ts';
import { databaseUrlFor } from '../../support/databases.ts';
import { diffOf } from '../../support/diff.ts';
import { document } from '../../support/dispatch.ts';
import { sendJson, startLoopback } from '../../support/loopback.ts';
import { writeProject } from '../../support/project.ts';
import { startServer } from '../../support/server.ts';

const ACTION = { namespace: 'ops', tenant: 'acme', provider: 'out', actionType: 'check' };
const schedule = (fields = {}) =>
  document('Schedule', 'check', { cron: '0 * * * *', action: ACTION, ...fields });
const LOG = document('Provider', 'out', { type: 'log' });

/** Nodes on one clock, whose ticks arrive at a real webhook. */
async function startFleet(from, fields = {}) {
  const time = { now: Date.parse(from) };
  const sent = [];
  const hook = await startLoopback((response, request) => {
    sent.push(JSON.parse(request.text).at);
    sendJson(response, {});
  });
  const project = (more = {}) => [
    document('Provider', 'out', { type: 'webhook', url: hook.url }),
    document('Template', 'at', { payload: { at: '{{ createdAt | date: "%d %H:%M" }}' } }),
    schedule({ action: { ...ACTION, template: 'at' }, ...fields, ...more }),
  ];
  const join = async (options = {}, more = {}) => {
    const clock = () => time.now;
    const node = await startServer(project(more), { clock, allowNet: ['127.0.0.0/8'], ...options });
    await node.services.schedules.poll();
    return node;
  };
  const reach = async (moment, ...nodes) => {
    time.now = Date.parse(moment);
    await Promise.all(nodes.map(({ services }) => services.schedules.poll()));
    await Promise.all(nodes.map(({ services }) => services.jobs.runDue()));
  };
  return { time, sent, project, join, reach };
}

const statusOf = async (node) => (await node.get('/v1/schedules')).body.items[0];

test('a tick fires once over two nodes, a swap and a canary', async () => {
  const { sent, project, join, reach } = await startFleet('2027-01-04T09:10Z');
  const database = await databaseUrlFor('postgres');
  const [a, b] = [await join({ database }), await join({ database, nodeId: 'b' })];
  expect(await statusOf(a)).toMatchObject({ nextTick: '2027-01-04T10:00:00.000Z', lastTick: null });
  await reach('2027-01-04T10:00Z', a, b);
  await b.swap(project({ description: 'reworded' }));
  await reach('2027-01-04T10:00:01Z', a, b);
  await b.swap(project({ cron: '*/30 * * * *' }));
  for (const moment of ['10:10', '10:30', '11:00']) await reach(`2027-01-04T${moment}Z`, a, b);
  await b.swap(project());
  await reach('2027-01-04T11:30Z', a, b);
  expect(sent).toEqual(['04 10:00', '04 10:30', '04 11:00']);
  expect(await statusOf(b)).toMatchObject({
    lastTick: '2027-01-04T11:00:00.000Z',
    lastOutcome: 'executed',
  });
});

test('a node with no snapshot leaves due jobs alone until it has one', async () => {
  const node = await startServer([]);
  const { jobs, store } = node.services;
  const attempts = [];
  jobs.register('tick', async ({ attempt }) => void attempts.push(attempt));
  await store.transaction((tx) => jobs.enqueue(tx, { type: 'tick' }));
  await jobs.runDue();
  expect(attempts).toEqual([]);
  await node.swap([LOG]);
  await jobs.runDue();
  expect(attempts).toEqual([1]);
});

test('after an outage only the latest tick fires, and only within catchUp', async () => {
  const { time, sent, join, reach } = await startFleet('2027-01-04T09:10Z', { catchUp: '20m' });
  const first = await join();
  await first.services.stop();
  time.now = Date.parse('2027-01-04T13:15Z');
  const node = await join({ dataFolder: first.dataFolder });
  await reach('2027-01-04T13:15Z', node);
  await reach('2027-01-04T14:25Z', node);
  expect(sent).toEqual(['04 13:00']);
  expect((await statusOf(node)).lastOutcome).toBe('missed');
  await node.services.trail.flush();
  expect(await recordsOf(node, 'entityType=schedule')).toMatchObject([
    {
      action: 'schedule.missed',
      payload: { tick: '2027-01-04T10:00:00.000Z', before: '2027-01-04T13:00:00.000Z' },
    },
    { action: 'schedule.fired', outcome: 'executed', tenant: 'acme' },
    { action: 'schedule.missed', payload: { tick: '2027-01-04T14:00:00.000Z' } },
  ]);
});

test('a tick in an hour that New York skips or repeats fires once', async () => {
  const timing = (cron) => ({ cron, timezone: 'America/New_York', catchUp: '10m' });
  const { sent, project, join, reach } = await startFleet(
    '2027-03-14T05:00Z',
    timing('30 2 * * *'),
  );
  const node = await join();
  const passNight = async (day) => {
    for (const time of ['05:00', '05:30', '06:30', '07:00', '07:30'])
      await reach(`${day}T${time}Z`, node);
  };
  await passNight('2027-03-14');
  await node.swap(project(timing('30 1 * * *')));
  await passNight('2027-11-07');
  expect(sent).toEqual(['14 07:00', '07 05:30']);
});

test.each([
  [{ cron: '61 * * * *' }, 'is not a cron expression'],
  [{ cron: '* * * *' }, 'five fields'],
  [{ cron: '2027-01-01T00:00:00' }, 'five fields'],
  [{ cron: '0 0 30 2 *' }, 'never comes'],
  [{ timezone: 'Europe/Berln' }, 'did you mean "Europe/Berlin"?'],
  [{ name: 'n'.repeat(161) }, 'at most 160'],
  [{ catchUp: '30d' }, 'from 1m to 7d'],
  [{ action: { ...ACTION, provider: 'oot' } }, 'no Provider named "oot"'],
  [{ action: { ...ACTION, template: 'x' } }, 'no Template named "x"'],
])('%j is a compile error', async (fields, words) => {
  const { diagnostics } = await compileProject(writeProject([LOG, schedule(fields)]));
  expect(diagnostics.map(({ message, help }) => `${message} ${help}`)).toEqual([
    expect.stringContaining(words),
  ]);
});

test('a diff flags a new schedule, but not a new time', async () => {
  const later = [LOG, schedule({ cron: '@daily' })];
  expect(JSON.stringify(await diffOf([LOG], later))).toContain('schedule-sends');
  expect(JSON.stringify(await diffOf([LOG, schedule()], later))).not.toContain('schedule-sends');
});
