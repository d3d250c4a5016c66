import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { canaryRankOf } from '../../../../src/release/canary.ts';
import { rollBack } from '../../../../src/release/rollout.ts';
import { forgetOldCounts } from '../../../../src/runtime/fleet/canary/count-rows.ts';
import { fleetCanary } from '../../../../src/runtime/fleet/canary/fleet-canary.ts';
import { FLEET_LIMITS } from '../../../../src/runtime/fleet/limits.ts';
import { RegistrySource } from '../../../../src/runtime/snapshots/registry-source.ts';
import { bylawInProcess } from '../../../support/cli-in-process.ts';
import { DATABASES, databaseUrlFor } from '../../../support/databases.ts';
import { document } from '../../../support/dispatch.ts';
import { gatewayPolicy } from '../../../support/gateway-policies.ts';
import { apiKey, keyOf } from '../../../support/keys.ts';
import { LOOPBACK, startLoopback } from '../../../support/loopback.ts';
import { onWord } from '../../../support/moderation.ts';
import {
  policy,
  scratchFolder,
  settings,
  snapshotOf,
  writeProject,
} from '../../../support/project.ts';
import { testRegistry } from '../../../support/registry.ts';
import { startServer } from '../../../support/server.ts';

const NOW = Date.parse('2026-01-15T09:30:00Z');
const IDS = Array.from({ length: 20 }, (_, at) => `web-${at}`);
const CANARY_ID = IDS.find((id) => canaryRankOf(id) < 50);
const STABLE_ID = IDS.find((id) => canaryRankOf(id) >= 50);

const BASE = [
  settings({ audit: { decisions: 'off' } }),
  apiKey('watcher', ['auditor']),
  { apiVersion: 'bylaw/v1', kind: 'Provider', name: 'log', type: 'log' },
  policy('old', { when: 'agentId == "banned"' }),
];
const BLOCKS = policy('new', { when: 'agentId == "ops"' });
const FAULTS = policy('broken', { when: 'metadata.absent == 1', failureMode: 'fail_open' });

/** A stable release, and one node for each side of a canary of 50%. */
async function fleetOf(kind = 'sqlite', shared = []) {
  const site = await testRegistry();
  const database = await databaseUrlFor(kind);
  await site.publish(await snapshotOf([...BASE, ...shared]));
  const start = async (nodeId, dataFolder = scratchFolder()) => {
    const clock = () => NOW;
    const follow = { registry: site.folder, trustFiles: [site.trustFile], channel: 'production' };
    const otherSource = new RegistrySource({ ...follow, nodeId, dataFolder, clock, pollMs: 1e6 });
    const steps = [];
    const stop = async () => {
      while (steps.length > 0) await steps.pop()();
    };
    onTestFinished(stop);
    const atEnd = (step) => steps.push(step);
    const node = await startServer([], {
      otherSource,
      nodeId,
      dataFolder,
      database,
      clock,
      atEnd,
      allowNet: LOOPBACK,
    });
    const sync = () => otherSource.sync().then(() => node.services.fleet.beat());
    const send = async (times, agentId) => {
      for (let sent = 0; sent < times; sent++) await node.enforce({ agentId });
    };
    await sync();
    return { ...node, stop, sync, send };
  };
  const nodes = { canary: await start(CANARY_ID), stable: await start(STABLE_ID) };
  const both = (act) => Promise.all(Object.values(nodes).map(act));
  const release = async (documents, canaryPercent = 50) => {
    const snapshot = await snapshotOf([...BASE, ...shared, ...documents]);
    await site.publish(snapshot, { canaryPercent });
    return snapshot;
  };
  const rollOut = (...args) => release(...args).then(() => both((node) => node.sync()));
  const urls = () => Object.values(nodes).map(({ url }) => url);
  const judge = (request = {}) =>
    fleetCanary({
      registry: site.registry,
      trust: [site.key],
      channel: 'production',
      nodeUrls: urls(),
      token: keyOf('watcher'),
      minDecisions: 10,
      ...request,
    });
  const command = (...flags) =>
    bylawInProcess(
      [
        'fleet',
        'canary',
        '--registry',
        site.folder,
        '--trust',
        site.trustFile,
        '--node',
        ...urls(),
        ...flags,
      ],
      { env: { BYLAW_TOKEN: keyOf('watcher') } },
    );
  return { site, nodes, start, both, release, rollOut, judge, command };
}

test('a node judges as the command does when it asks only that node', async () => {
  const { nodes, rollOut, judge } = await fleetOf();
  const verdict = async () => (await nodes.canary.get('/v1/fleet/canary/verdict')).body.report;
  expect(await verdict()).toBeNull();
  await rollOut([BLOCKS]);
  await nodes.canary.send(2, 'ops');
  const report = await verdict();
  expect(report).toMatchObject({ verdict: 'waiting', canary: { decisions: 2, blocks: 2 } });
  expect(report).toEqual(await judge({ nodeUrls: [nodes.canary.url], minDecisions: undefined }));
});

describe.each(DATABASES)('on %s', (kind) => {
  test('counts each decision since the canary once, and across a restart', async () => {
    const { nodes, start, both, rollOut, judge } = await fleetOf(kind);
    await both((node) => node.send(3, 'banned'));
    await rollOut([BLOCKS]);
    await both((node) => node.send(2, 'banned'));
    await nodes.canary.stop();
    nodes.canary = await start(CANARY_ID, nodes.canary.dataFolder);
    await both((node) => node.send(8, 'ops'));
    await nodes.canary.post('/v1/enforce?dryRun=true', { agentId: 'ops' });
    const expected = {
      verdict: 'unhealthy',
      reasons: ['blocks rose from 20% to 100% (new)'],
      sequence: 2,
      canary: { nodes: [CANARY_ID], decisions: 10, blocks: 10, blockRate: 1, faultRate: 0 },
      stable: { nodes: [STABLE_ID], decisions: 10, blocks: 2, blockRate: 0.2, faultRate: 0 },
      policies: [{ policy: 'new', canary: { blockRate: 0.8 }, stable: { blockRate: 0 } }],
    };
    if (kind === 'postgres') {
      expect(await judge({ nodeUrls: [nodes.stable.url] })).toMatchObject(expected);
    }
    expect(await judge()).toMatchObject(expected);
  });
});

test('the command exits 0 only for a healthy canary', async () => {
  const { both, rollOut, command } = await fleetOf();
  expect(await command()).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('no canary'),
  });
  await rollOut([BLOCKS]);
  await both((node) => node.send(10, 'other'));
  expect(await command('--wait=1ms')).toMatchObject({
    status: 1,
    stdout: expect.stringContaining('WAITING: the canary side has made 10 of 100 decisions'),
  });
  const healthy = await command('--min-decisions=10', '--format=json');
  expect(healthy.status).toBe(0);
  expect(JSON.parse(healthy.stdout)).toMatchObject({
    verdict: 'healthy',
    reasons: [],
    policies: [],
  });
  await both((node) => node.send(10, 'ops'));
  expect(await command('--min-decisions=10')).toMatchObject({
    status: 1,
    stdout: expect.stringMatching(/^new +0% to 50% .*^UNHEALTHY: blocks rose/ms),
  });
  expect((await command('--min-decisions=10', '--max-block-increase=50')).status).toBe(0);
  for (const points of ['-1', '101', 'many', '']) {
    expect((await command(`--max-fault-increase=${points}`)).status).toBe(2);
  }
});

test('finds faults, but not those of a policy in shadow mode', async () => {
  const { both, rollOut, judge } = await fleetOf();
  await rollOut([FAULTS]);
  await both((node) => node.send(10, 'ops'));
  expect((await judge()).reasons).toEqual(['faults rose from 0% to 100% (broken)']);
  await rollOut([{ ...FAULTS, failureMode: 'fail_closed' }]);
  await both((node) => node.send(10, 'ops'));
  expect((await judge()).reasons).toContain('blocks rose from 0% to 100% (broken)');
  await rollOut([{ ...FAULTS, mode: 'shadow' }]);
  await both((node) => node.send(10, 'ops'));
  expect(await judge()).toMatchObject({ verdict: 'healthy', canary: { decisions: 10 } });
});

test('counts a dispatch that does not go ahead as a block', async () => {
  const { both, rollOut, judge } = await fleetOf();
  await rollOut([policy('mute', { appliesTo: ['dispatch'] })]);
  const action = {
    namespace: 'ops',
    tenant: 'acme',
    provider: 'log',
    actionType: 'page',
    payload: {},
  };
  for (let sent = 0; sent < 10; sent++) await both((node) => node.post('/v1/dispatch', action));
  expect((await judge()).reasons).toEqual(['blocks rose from 0% to 100% (mute)']);
});

test('counts moderations', async () => {
  const { both, rollOut, judge } = await fleetOf('sqlite', [onWord('rude')]);
  await rollOut([BLOCKS]);
  const moderate = (content) =>
    both((node) => node.post('/v1/moderations?wait=true', { content, policies: ['rude'] }));
  for (let sent = 0; sent < 10; sent++) await moderate(sent < 2 ? 'rude' : 'fine');
  const side = { decisions: 10, blocks: 2 };
  expect(await judge()).toMatchObject({ verdict: 'healthy', canary: side, stable: side });
});

test('counts a proxied request once', async () => {
  const { url: upstream } = await startLoopback((response) => response.end('{}'));
  const version = { version: 'v1', state: 'published', upstream, plans: [{ name: 'free' }] };
  const { both, rollOut, judge } = await fleetOf('sqlite', [
    apiKey('shop', ['client']),
    document('Api', 'orders', { versions: [version] }),
    document('Subscription', 'shop', {
      app: 'shop',
      key: 'shop',
      api: 'orders',
      version: 'v1',
      plan: 'free',
    }),
  ]);
  await rollOut([gatewayPolicy('closed')]);
  const asShop = { headers: { 'x-api-key': keyOf('shop') } };
  for (let sent = 0; sent < 10; sent++) await both((node) => node.get('/gateway/orders/', asShop));
  expect(await judge()).toMatchObject({
    reasons: ['blocks rose from 0% to 100% (closed)'],
    canary: { decisions: 10, blocks: 10 },
    stable: { decisions: 10, blocks: 0 },
  });
});

test('a failure to apply is unhealthy at once, but does not count against the next canary', async () => {
  const { site, both, release, judge } = await fleetOf();
  const file = site.snapshotFile((await release([BLOCKS])).id);
  writeFileSync(file, readFileSync(file).subarray(1));
  await both((node) => node.sync());
  expect(await judge()).toMatchObject({
    verdict: 'unhealthy',
    reasons: [expect.stringContaining(`${CANARY_ID} failed to apply the canary`)],
  });
  await release([FAULTS]);
  expect((await judge()).verdict).toBe('waiting');
});

test('is never healthy while something is unknown', async () => {
  const { site, nodes, start, both, rollOut, judge } = await fleetOf();
  const late = await start(IDS.at(-1));
  await rollOut([BLOCKS]);
  await both((node) => node.send(10, 'other'));
  const known = [nodes.canary.url, nodes.stable.url];
  const waitsFor = async (text, request) =>
    expect(await judge(request)).toMatchObject({
      verdict: 'waiting',
      reasons: expect.arrayContaining([expect.stringContaining(text)]),
    });
  await waitsFor('has not applied sequence 2', { nodeUrls: [...known, late.url] });
  await waitsFor('the stable side has no node', { nodeUrls: [nodes.canary.url] });
  await waitsFor('answered 401', { token: 'wrong' });
  await waitsFor('is not the canary', { project: writeProject(BASE) });
  const page = JSON.stringify((await nodes.stable.get('/v1/fleet')).body);
  const older = await startLoopback((response) => response.end(page));
  await waitsFor('not what a node sends', { nodeUrls: [...known, older.url] });
  await late.stop();
  await waitsFor('did not answer', { nodeUrls: [...known, late.url] });
  expect((await judge()).verdict).toBe('healthy');
  rmSync(site.channelFile());
  await expect(judge()).rejects.toMatchObject({ code: 'REGISTRY_ERROR' });
});

test('a node on the same database that has stopped saving is not current', async () => {
  const { nodes, both, rollOut, judge } = await fleetOf('postgres');
  await rollOut([BLOCKS]);
  await both((node) => node.send(10, 'other'));
  await nodes.canary.services.canary.stop();
  expect(await judge({ nodeUrls: [nodes.stable.url] })).toMatchObject({
    verdict: 'waiting',
    reasons: [`${CANARY_ID} has not reported its counts`],
  });
});

test('waits until there is a verdict, or no canary', async () => {
  const { site, both, rollOut, judge } = await fleetOf();
  await rollOut([BLOCKS]);
  const waitFor = async (event) => {
    let happening: unknown;
    const onProgress = () => {
      happening ??= event();
    };
    return judge({ waitMs: 40_000, onProgress }).finally(() => happening);
  };
  expect((await waitFor(() => both((node) => node.send(10, 'other')))).verdict).toBe('healthy');
  await rollOut([FAULTS]);
  const provenance = { commit: null, dirty: false, actor: null };
  const rollback = () => rollBack({ ...site, channel: 'production', provenance });
  await expect(waitFor(rollback)).rejects.toThrow('has no canary');
});

test('counts are deleted when they are old', async () => {
  const { nodes, rollOut } = await fleetOf();
  await rollOut([BLOCKS]);
  const { store, canary } = nodes.canary.services;
  await canary.stop();
  const rowsAfter = async (ms) => {
    await forgetOldCounts(store, NOW + ms);
    return store.db.selectFrom('canary_counts').selectAll().execute();
  };
  expect(await rowsAfter(FLEET_LIMITS.keepCountsMs)).toHaveLength(1);
  expect(await rowsAfter(FLEET_LIMITS.keepCountsMs + 1)).toEqual([]);
});
