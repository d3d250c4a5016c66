import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { bylaw } from '../../support/cli.ts';
import { eventually, startNode } from '../../support/node.ts';
import { policy, snapshotOf, writeFiles, writeProject } from '../../support/project.ts';
import { changeOneByte, keyPair, snapshotNamed, testRegistry } from '../../support/registry.ts';

function follow({ folder, trustFile }, options = {}) {
  return startNode(['--registry', folder, '--trust', trustFile, '--poll', '25ms'], options);
}

function putOnChannel({ channelFile }, bytes) {
  writeFileSync(`${channelFile()}.new`, bytes);
  renameSync(`${channelFile()}.new`, channelFile());
}

const syncErrorOf = (node) => async () => (await node.status()).lastSyncError;
const decidedBy = (node) => async () => (await node.enforce({})).body.snapshot;

test('a node answers 503 until the first release, and follows the next with no restart', async () => {
  const { folder, keyFile, trustFile, publish } = await testRegistry();
  const cap = (limit) => [policy('cap', { when: `cost > ${limit}` })];
  const cwd = writeFiles({
    // A bundled chunk names its sources in comments.
    'list-modules.cjs': `process.on('exit', () => {
      const session = new (require('node:inspector').Session)();
      session.connect();
      session.on('Debugger.scriptParsed', ({ params: { url } }) => {
        const chunk = /^file:.*.dist.bin./.test(url) ? fs.readFileSync(new URL(url), 'utf8') : '';
        fs.writeSync(1, [url, ...(chunk.match(/^\\/\\/ .*node_modules.*/gm) ?? []), ''].join());
      });
      session.post('Debugger.enable');
    });
    const fs = require('node:fs');`,
  });
  const env = {
    BYLAW_REGISTRY: folder,
    BYLAW_TRUST: [(await keyPair()).trustFile, trustFile].join(),
    BYLAW_DEV: 'false',
    NODE_OPTIONS: `--require ${JSON.stringify(join(cwd, 'list-modules.cjs'))}`,
  };
  const node = await startNode(['--poll', '50ms'], { cwd, env });
  expect(await node.enforce({})).toMatchObject({
    status: 503,
    body: { error: { code: 'NO_SNAPSHOT' } },
  });
  expect((await node.get('/readyz')).status).toBe(503);
  expect(await syncErrorOf(node)()).toContain(folder);

  const first = await snapshotOf(cap(1));
  await publish(first);
  await eventually(() => node.decide({ cost: 2 })).toBe('block');
  expect((await node.enforce({}, { headers: { authorization: undefined } })).status).toBe(401);

  const args = ['publish', writeProject(cap(5)), '--registry', folder, '--key', keyFile];
  const second = (await bylaw(args)).stdout.trim();
  await eventually(() => node.decide({ cost: 2 })).toBe('allow');
  expect(await node.status()).toMatchObject({
    channel: 'production',
    desiredSnapshotId: second,
    appliedSnapshotId: second,
    sequence: 2,
    lastSyncError: null,
  });
  expect(await node.stop()).toBe(0);
  expect(node.events().filter(({ event }) => event !== 'failed')).toMatchObject([
    { event: 'listening', url: node.url },
    { event: 'applied', release: { snapshotId: first.id } },
    { event: 'recovered' },
    { event: 'applied', release: { snapshotId: second } },
  ]);
  const packages = new Set(node.output.stdout.match(/(?<=node_modules.)[\w-]+/g));
  expect([...packages]).toEqual(expect.arrayContaining(['fastify', 'kysely']));
  expect(packages).not.toContain('yaml');
});

test('each line of the log has a level, after its time', async () => {
  const registry = await testRegistry();
  const node = await follow(registry);
  const logged = () => node.events().map(({ event, level }) => `${event} ${level}`);
  await registry.publish(await snapshotNamed('good'));
  await eventually(logged).toContain('recovered info');
  putOnChannel(registry, '{}');
  await eventually(logged).toContain('refused error');

  expect(logged()).toEqual(
    expect.arrayContaining(['failed warn', 'listening info', 'applied info']),
  );
  for (const line of node.events())
    expect(Object.keys(line).slice(0, 4)).toEqual(['time', 'level', 'event', 'node']);
});

test('through 50 swaps under load, every answer is that of the snapshot it names', async () => {
  const registry = await testRegistry();
  const snapshots = [];
  for (let at = 0; at <= 50; at++) snapshots.push(await snapshotNamed(`version-${at}`));
  // Signed beforehand, so that the load runs only for as long as the node swaps.
  for (const snapshot of snapshots) await registry.publish(snapshot);
  const release = (at) => putOnChannel(registry, readFileSync(registry.historyFile(at + 1)));
  release(0);
  const node = await follow(registry);

  const seen = new Set();
  let swapping = true;
  const load = Array.from({ length: 2 }, async () => {
    while (swapping) {
      const answer = await node.enforce({}).catch((error) => ({ status: error.message, body: {} }));
      const { snapshot, decision, violations = [] } = answer.body;
      seen.add(`${answer.status} ${snapshot} ${decision} ${violations.map((one) => one.policy)}`);
      // Flat out, the load would take the processor from the swaps that it waits for.
      await delay(2);
    }
  });
  const expected = snapshots.map(({ id }, at) => `200 ${id} block version-${at}`);
  try {
    for (const at of snapshots.keys()) {
      release(at);
      await eventually(() => seen).toContain(expected[at]);
    }
  } finally {
    swapping = false;
    await Promise.all(load);
  }
  expect([...seen]).toEqual(expected);
});

test('the last good snapshot serves through bad releases and a crash', async () => {
  const registry = await testRegistry();
  const [old, good, next] = await Promise.all(['old', 'good', 'next'].map(snapshotNamed));
  await registry.publish(old);
  await registry.publish(good);
  await registry.publish(next);
  await registry.publish(next, { channel: 'staging' });
  const foreign = await testRegistry();
  for (const snapshot of [old, good, next]) await foreign.publish(snapshot);
  const [older, current, whole] = [1, 2, 3].map((at) => readFileSync(registry.historyFile(at)));
  putOnChannel(registry, current);
  const node = await follow(registry);
  changeOneByte(registry.snapshotFile(next.id));

  for (const [bytes, cause] of [
    [whole, /digest/],
    [readFileSync(foreign.channelFile()), /trust/],
    [readFileSync(registry.channelFile('staging')), /staging/],
    [older, /sequence/],
  ]) {
    putOnChannel(registry, bytes);
    await eventually(syncErrorOf(node)).toMatch(cause);
    expect(await decidedBy(node)()).toBe(good.id);
    expect((await node.get('/readyz')).status).toBe(200);
    putOnChannel(registry, current);
    await eventually(syncErrorOf(node)).toBeNull();
  }

  writeFileSync(registry.snapshotFile(next.id), next.bytes);
  for (const [length, cause] of [
    [0, /empty/],
    [whole.length >> 1, /JSON/],
  ]) {
    putOnChannel(registry, whole.subarray(0, length));
    await eventually(syncErrorOf(node)).toMatch(cause);
    expect(await decidedBy(node)()).toBe(good.id);
  }
  putOnChannel(registry, whole);
  await eventually(syncErrorOf(node)).toBeNull();
  expect(await decidedBy(node)()).toBe(next.id);

  const count = (name) => node.events().filter(({ event }) => event === name).length;
  await eventually(() => ['applied', 'refused', 'recovered'].map(count)).toEqual([2, 6, 5]);

  const { id } = await node.status();
  await node.kill();
  renameSync(registry.folder, `${registry.folder}-away`);
  const restarted = await follow(registry, { cwd: node.cwd });
  const expectSavedCopy = async (cause) => {
    const lastSyncError = expect.stringMatching(cause);
    await eventually(restarted.status).toMatchObject({ id, sequence: 3, lastSyncError });
    expect(await decidedBy(restarted)()).toBe(next.id);
  };
  await expectSavedCopy(/cannot read the registry/);
  writeFiles({ 'channels/production.json': current }, registry.folder);
  await expectSavedCopy(/sequence 2 is older/);
});
