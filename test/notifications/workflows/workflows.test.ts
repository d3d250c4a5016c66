import { expect, test } from 'vitest';
import { LIMITS } from '../../../src/model/limits.ts';
import { recordsOf } from '../../support/audit.ts';
import { databaseUrlFor } from '../../support/databases.ts';
import { dispatchRequest, document } from '../../support/dispatch.ts';
import { apiKey, withKey } from '../../support/keys.ts';
import { eventually, inTime } from '../../support/node.ts';
import { settings } from '../../support/project.ts';
import {
  fillWorkTable,
  rowsOf,
  runOf,
  STARTS_MAIN,
  sendTo,
  startHook,
  startWithManualClock,
  statesOf,
  step,
  workflow,
} from '../../support/workflows.ts';

const LOG = document('Provider', 'log', { type: 'log' });
const TRIAGE = [
  workflow('main', [
    step('page', { branches: [{ when: 'result.success', goto: 'room' }], next: 'ticket' }),
    { name: 'room', workflow: 'room', next: 'end' },
    step('ticket', { provider: 'log' }),
  ]),
  workflow('room', [
    step('open', {
      payload: { step: 'open', n: '{{ origin.payload.n }}', of: '{{ result.body }}' },
    }),
    step('invite', { payload: { step: 'invite', text: 'n={{ steps.open.body.echo.n }}' } }),
  ]),
];

async function nodeWith(documents, { policies = {}, provider = {} } = {}) {
  const hook = await startHook(provider);
  const node = await startWithManualClock({ ...policies, ...STARTS_MAIN }, [
    hook.provider,
    LOG,
    ...documents,
  ]);
  return { hook, node };
}

test('a run follows its branches into a sub-workflow, and leaves records but no payload', async () => {
  const { hook, node } = await nodeWith(TRIAGE);
  const run = await node.run({ payload: { n: 7 } });
  expect(run).toMatchObject({ outcome: 'workflow_started', status: 'completed', tenant: 'acme' });
  expect(statesOf(run)).toBe(
    'page:completed room:completed room/open:completed room/invite:completed ticket:skipped',
  );
  expect(hook.payloads()).toEqual([
    { step: 'page' },
    { step: 'open', n: 7, of: { echo: { step: 'page' } } },
    { step: 'invite', text: 'n=7' },
  ]);
  expect(new Set(hook.keys()).size).toBe(3);
  const records = await recordsOf(node, `entityId=${run.id}`);
  expect(records.map(({ action }) => action.slice(9)).join()).toBe(
    'started,step,step,step,step,ended',
  );
  expect(await rowsOf(node, 'workflow_runs')).toMatchObject([{ state: null, origin: null }]);
  expect(await rowsOf(node, 'snapshot_holds')).toEqual([]);
  const metrics = await fetch(`${node.url}/metrics`, {
    headers: { authorization: 'Bearer test-admin-token' },
  });
  expect(await metrics.text()).toMatch(/bylaw_workflows_ended_total\{.*"completed"\} 1/);

  await node.pass(LIMITS.endedKeptMs);
  expect(await rowsOf(node, 'workflow_runs')).toEqual([]);
});

test('two nodes on PostgreSQL send each step once, and a cancel races them cleanly', async () => {
  const hook = await startHook();
  const shared = { database: await databaseUrlFor('postgres'), now: Date.now() };
  const start = (nodeId) =>
    startWithManualClock(STARTS_MAIN, [hook.provider, LOG, ...TRIAGE], { ...shared, nodeId });
  const nodes = [await start('a'), await start('b')];
  const started = await Promise.all(
    [0, 1, 2, 3].map(async (n) => {
      const answer = await sendTo(nodes[n % 2], { payload: { n } });
      if (n > 1) await nodes[0].post(`/v1/workflows/${answer.workflowId}/cancel`);
      return answer;
    }),
  );
  const runs = async () => {
    await Promise.all(nodes.map((node) => node.pass()));
    return Promise.all(started.map((one) => runOf(nodes[1], one)));
  };
  const ended = expect.stringMatching(/cancelled|completed/);
  await inTime(async () => (await runs()).map(({ status }) => status)).toEqual([
    'completed',
    'completed',
    ended,
    ended,
  ]);
  await runs();
  expect(new Set(hook.keys()).size).toBe(hook.keys().length);
  expect(hook.payloads()).toEqual(
    expect.arrayContaining([0, 1].map((n) => ({ step: 'invite', text: `n=${n}` }))),
  );
  expect(await recordsOf(nodes[0], 'action=workflow.ended')).toHaveLength(4);
  expect(await rowsOf(nodes[0], 'snapshot_holds')).toEqual([]);
  expect(
    nodes.flatMap(({ logged }) => logged).filter(({ event }) => event === 'job_failed'),
  ).toEqual([]);
});

test('a step with a failure branch is retried under one key, and gives up within 30 seconds', async () => {
  const { hook, node } = await nodeWith(TRIAGE);
  hook.answer = () => 503;
  const started = await node.run();
  expect(started.steps[0]).toMatchObject({
    status: 'running',
    attempts: 1,
    error: { status: 503 },
  });
  for (let second = 0; second < 30; second += 5) await node.pass(5000);
  const run = await runOf(node, started);
  expect(run.status).toBe('completed');
  expect(statesOf(run)).toMatch(/^page:failed room:skipped .* ticket:completed$/);
  expect(run.steps[0].attempts).toBeGreaterThan(1);
  expect(hook.keys()).toEqual(Array(run.steps[0].attempts).fill(hook.keys()[0]));
});

test('a step with no failure branch outlasts an outage; its refusal fails the run and frees the key', async () => {
  const policies = { once: { action: { type: 'deduplicate', window: '1d' } } };
  const { hook, node } = await nodeWith([workflow('main', [step('a'), step('b')])], { policies });
  hook.answer = () => 503;
  const started = await node.run();
  await node.pass(600_000);
  expect((await sendTo(node)).outcome).toBe('deduplicated');
  hook.answer = () => 400;
  await node.pass(600_000);
  const run = await runOf(node, started);
  expect(run).toMatchObject({ status: 'failed', error: expect.stringMatching(/^step "a": .*400/) });
  expect(statesOf(run)).toBe('a:failed b:skipped');
  expect((await sendTo(node)).outcome).toBe('workflow_started');
});

test('steps pass block, mask and modify policies, and take a fallback', async () => {
  const policies = {
    stop: { when: 'action.type == "a"' },
    mark: { when: 'action.type == "b"', action: { type: 'modify', set: { marked: true } } },
    hide: {
      when: 'action.type == "b"',
      check: { type: 'pii', fields: ['action.payload'] },
      action: 'mask',
    },
  };
  const steps = [step('a', { next: 'b' }), step('b', { payload: undefined })];
  const provider = { circuitBreaker: { failures: 1, fallback: 'log' } };
  const { hook, node } = await nodeWith([workflow('main', steps)], { policies, provider });
  hook.answer = () => 503;
  const run = await node.run({ payload: { text: 'ask ops@example.com' } });
  expect(run.steps).toMatchObject([
    { status: 'failed', attempts: 0, error: { kind: 'blocked' } },
    { status: 'completed', provider: 'log' },
  ]);
  expect(hook.payloads()).toEqual([{ text: expect.not.stringContaining('ops@'), marked: true }]);
});

test('a branch that cannot be evaluated fails the run, unless its step failed', async () => {
  const branches = [{ when: 'result.body.level == "high"', goto: 'end' }];
  const steps = [
    step('a', { branches, next: 'b' }),
    step('b', { payload: { x: '{{ origin.payload.x }}' } }),
  ];
  const { hook, node } = await nodeWith([workflow('main', steps)]);
  expect((await node.run()).error).toMatch(/branch to "end" cannot be evaluated: .*level/);
  hook.answer = () => 400;
  expect((await node.run()).error).toMatch(/^step "b": .*origin.payload.x is missing/);
});

test("a sub-workflow's timeout fails its step, and the run's own ends it", async () => {
  const { hook, node } = await nodeWith([
    workflow('main', [{ name: 'a', workflow: 'inner', next: 'b' }, step('b')], { timeout: '2s' }),
    workflow('inner', [step('x'), step('y')], { timeout: '1s' }),
  ]);
  hook.answer = () => 503;
  const started = await node.run();
  await node.pass(1000);
  expect(statesOf(await runOf(node, started))).toBe(
    'a:timed_out a/x:timed_out a/y:skipped b:running',
  );
  await node.pass(1000);
  expect((await runOf(node, started)).status).toBe('timed_out');
  await node.pass(600_000);
  expect(hook.steps()).toEqual(['x', 'b']);
});

test('a cancel during a send stops what follows, and only for its own tenant', async () => {
  const other = apiKey('other', ['client'], { tenants: ['globex'] });
  const { hook, node } = await nodeWith([workflow('main', [step('a'), step('b')]), other]);
  const cancel = ({ workflowId }, options) =>
    node.post(`/v1/workflows/${workflowId}/cancel`, undefined, options);
  const done = await node.run();
  expect((await cancel(done)).status).toBe(409);

  let release = () => {};
  hook.answer = () =>
    new Promise((resolve) => {
      release = resolve;
    });
  const started = await sendTo(node);
  await eventually(() => hook.steps().length).toBe(3);
  expect((await cancel(started, withKey('other'))).status).toBe(404);
  expect((await node.get('/v1/workflows', withKey('other'))).body.items).toEqual([]);
  expect(statesOf((await cancel(started)).body)).toBe('a:cancelled b:skipped');
  release();
  await node.pass(600_000);
  expect((await cancel(started)).body.status).toBe('cancelled');
  expect(hook.steps()).toEqual(['a', 'b', 'a']);

  const first = (await node.get('/v1/workflows?limit=1')).body;
  const second = (await node.get(`/v1/workflows?limit=1&cursor=${first.next}`)).body;
  const statuses = [...first.items, ...second.items].map(({ status }) => status);
  expect([statuses.sort(), second.next]).toEqual([['cancelled', 'completed'], null]);
  expect((await node.get('/v1/workflows?status=completed')).body.items).toHaveLength(1);
});

test('a provider that hangs holds up no other run', async () => {
  const policies = {
    quick: { when: 'action.type == "quick"', action: { type: 'workflow', workflow: 'quick' } },
  };
  const quick = workflow('quick', [step('a', { provider: 'log' })]);
  const { hook, node } = await nodeWith([workflow('main', [step('a')]), quick], { policies });
  hook.answer = () => new Promise(() => {});
  for (let count = 0; count < 10; count++) await sendTo(node);
  const started = await sendTo(node, { actionType: 'quick' });
  await eventually(async () => (await runOf(node, started)).status).toBe('completed');
});

test('no redacted value is logged, shown or recorded, nor what a condition made of it', async () => {
  const text = '{{ origin.payload.mrn }} and {{ result.body.echo.mrn }}, in ward 4';
  const branches = [{ when: 'int(origin.payload.mrn.lowerAscii()) > 1', goto: 'end' }];
  const { node } = await nodeWith([
    workflow('main', [
      step('look-up', { payload: { mrn: 'MRN-5502' } }),
      step('note', { provider: 'log', payload: { text }, branches }),
    ]),
    settings({ audit: { redact: { fields: ['mrn'] } } }),
  ]);
  const { workflowId } = await node.run({ id: 'for-MRN-7731', payload: { mrn: 'MRN-7731' } });
  expect(node.logged.filter(({ event }) => event === 'provider.message')).toMatchObject([
    { payload: { text: '[REDACTED] and [REDACTED], in ward 4' } },
  ]);
  const run = await runOf(node, { workflowId });
  expect(run.status).toBe('failed');
  const kept = JSON.stringify([run, await recordsOf(node, `entityId=${run.id}`)]);
  expect(kept).not.toMatch(/mrn-7731/i);
});

test('past the limit of running workflows a dispatch is a 429, until one ends', async () => {
  const hook = await startHook({ retry: { firstDelay: '1s', longestDelay: '1s' } });
  const node = await startWithManualClock(STARTS_MAIN, [
    hook.provider,
    workflow('main', [step('a')]),
  ]);
  hook.answer = () => 503;
  await node.run();
  await fillWorkTable(node, 'workflow_runs', LIMITS.runningWorkflows - 1);
  expect((await node.run()).status).toBe('running');
  const again = () => node.post('/v1/dispatch', dispatchRequest({ id: 'over', provider: 'hook' }));
  expect(await again()).toMatchObject({ status: 429, body: { error: { code: 'QUEUE_FULL' } } });
  hook.answer = () => 200;
  await node.pass(2000);
  expect((await again()).body.outcome).toBe('workflow_started');
});
