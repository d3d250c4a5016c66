import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { canaryRankOf } from '../../src/release/canary.ts';
import { runStep, startOrigin } from '../support/action.ts';
import { startGitHub } from '../support/github.ts';
import { ADMIN_TOKEN } from '../support/http.ts';
import { sendJson, serveOnLoopback } from '../support/loopback.ts';
import { policy, snapshotOf } from '../support/project.ts';
import { statementIn, testRegistry } from '../support/registry.ts';
import { startFollower } from '../support/server.ts';

const IDS = Array.from({ length: 20 }, (_, at) => `web-${at}`);
const cap = (limit) => snapshotOf([policy('cap', { when: `cost > ${limit}` })]);

/** A canary of `limit` on one of two nodes, each of which has decided 20 calls that cost 5. */
async function startCanary(limit) {
  const [github, origin, registry] = [await startGitHub(), startOrigin(), await testRegistry()];
  const [stable, canary] = [await cap(100), await cap(limit)];
  await registry.publish(stable);
  await registry.publish(canary, { canaryPercent: 50 });
  const urls = [];
  for (const isCanary of [true, false]) {
    const id = IDS.find((one) => canaryRankOf(one) < 50 === isCanary);
    const node = await startFollower(registry, 3_600_000, id);
    for (let calls = 0; calls < 20; calls++) await node.enforce({ cost: 5 });
    urls.push(node.url);
  }
  const defaults = {
    mode: 'canary',
    registry: registry.folder,
    key: readFileSync(registry.keyFile, 'utf8'),
    nodes: urls.join(),
    'node-token': ADMIN_TOKEN,
    'min-decisions': '20',
    wait: '20s',
  };
  const event = { name: 'workflow_dispatch' };
  const run = (inputs = {}) =>
    runStep({ github, event, workspace: origin.folder, inputs: { ...defaults, ...inputs } });
  return {
    registry,
    stable,
    canary,
    urls,
    run,
    current: () => statementIn(registry.channelFile()),
  };
}

test('promotes a canary that is within its limits, and then finds none', async () => {
  const { canary, run, current } = await startCanary(1);
  expect(await run({ 'max-block-increase': '100' })).toMatchObject({
    status: 0,
    outputs: { verdict: 'healthy', changed: 'true', sequence: '3' },
  });
  expect(current()).toMatchObject({
    action: 'promote',
    snapshotId: canary.id,
    justification: expect.stringContaining('is healthy (canary: 20 decisions'),
  });
  expect(await run()).toMatchObject({ status: 0, outputs: { changed: 'false' } });
});

test('rolls back an unhealthy canary, with the figures as the reason', async () => {
  const { stable, run, current } = await startCanary(1);
  const step = await run({ reason: `a\n::error::b ##[error]${'c'.repeat(3000)}` });
  expect(step).toMatchObject({ status: 1, outputs: { verdict: 'unhealthy', changed: 'true' } });
  expect(step.commands).toEqual([expect.stringContaining('is rolled back')]);
  expect(step.summary).toContain('| canary | 1 | 20 | 100% | 0% |');
  expect(current()).toMatchObject({ sequence: 3, action: 'rollback', snapshotId: stable.id });
  expect(current().justification).toMatch(
    /20 decisions, 100% blocked.*stable: 20 decisions, 0% blocked.*\(cap\)/,
  );
});

test('changes nothing without a verdict, for another sequence, or with a wrong input', async () => {
  const { run, current } = await startCanary(50);
  for (const [inputs, status, cause] of [
    [{ 'min-decisions': '21', wait: '1ms' }, 1, 'no verdict came in time'],
    [{ 'node-token': 'wrong', wait: '1ms' }, 1, 'no verdict came in time'],
    [{ 'if-sequence': '1' }, 1, 'the channel has moved on'],
    [{ 'max-fault-increase': 'some' }, 2, 'percentage points'],
    [{ nodes: '' }, 2, 'the input "nodes" is empty'],
  ]) {
    expect(await run(inputs)).toMatchObject({
      status,
      outputs: { changed: 'false' },
      log: expect.stringContaining(cause),
    });
  }
  expect(current().sequence).toBe(2);
});

test.each([
  ['just before a verdict', 50, '20', 'is at sequence 3, not 2'],
  ['to another canary during the wait', 50, '21', 'the channel has moved on'],
  ['to a full release during the wait', undefined, '21', 'the channel has moved on'],
])(
  'changes nothing when the channel moves on %s',
  async (_when, canaryPercent, decisions, cause) => {
    const { registry, urls, run, current } = await startCanary(1);
    const next = await cap(70);
    const relay = await serveOnLoopback(async ({ url, headers: { authorization } }, response) => {
      const answer = await (await fetch(urls[0] + url, { headers: { authorization } })).json();
      if (url.startsWith('/v1/fleet/canary')) await registry.publish(next, { canaryPercent });
      sendJson(response, answer);
    });
    const { status, log } = await run({ nodes: `${relay},${urls[1]}`, 'min-decisions': decisions });
    expect([status > 0, log]).toEqual([true, expect.stringContaining(cause)]);
    expect(current().sequence).toBe(3);
  },
);
