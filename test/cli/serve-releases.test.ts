import { copyFileSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { bylaw } from '../support/cli.ts';
import { eventually, startNode } from '../support/node.ts';
import { policy, scratchFolder, writeFiles, writeProject } from '../support/project.ts';
import { changeOneByte, keyPair, snapshotNamed, testRegistry } from '../support/registry.ts';

function follow({ folder, trustFile }, options = {}) {
  return startNode(['--registry', folder, '--trust', trustFile, '--poll', '10ms'], options);
}

function putOnChannel({ channelFile }, bytes) {
  writeFileSync(`${channelFile()}.new`, bytes);
  renameSync(`${channelFile()}.new`, channelFile());
}

const syncErrorOf = (node) => async () => (await node.status()).lastSyncError;
const decidedBy = (node) => async () => (await node.enforce({})).body.snapshot;

test('a published change flips the decision with no restart', async () => {
  const cwd = scratchFolder();
  await bylaw(['keygen', '--out', 'release'], { cwd });
  const publishCap = async (limit) => {
    writeProject([policy('cap', { when: `cost > ${limit}` })], cwd);
    const args = ['publish', '--registry', 'registry', '--key', 'release.key'];
    return (await bylaw(args, { cwd })).stdout.trim();
  };
  const first = await publishCap(1);
  const node = await follow({ folder: 'registry', trustFile: 'release.pub' }, { cwd });
  expect((await node.enforce({ cost: 2 })).body).toMatchObject({
    decision: 'block',
    snapshot: first,
  });
  expect((await node.enforce({}, { headers: { authorization: undefined } })).status).toBe(401);

  const second = await publishCap(5);
  await eventually(() => node.decide({ cost: 2 })).toBe('allow');
  expect(await node.status()).toMatchObject({
    channel: 'production',
    desiredSnapshotId: second,
    appliedSnapshotId: second,
    sequence: 2,
    lastSyncError: null,
  });
  expect(await node.stop()).toBe(0);
  expect(node.events()).toMatchObject([
    { event: 'applied', release: { snapshotId: first } },
    { event: 'listening', url: node.url },
    { event: 'applied', release: { snapshotId: second } },
  ]);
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
  const load = Array.from({ length: 4 }, async () => {
    while (swapping) {
      const answer = await node.enforce({}).catch((error) => ({ status: error.message, body: {} }));
      const { snapshot, decision, violations = [] } = answer.body;
      seen.add(`${answer.status} ${snapshot} ${decision} ${violations.map((one) => one.policy)}`);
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

test('a bad release leaves the last good snapshot serving, and says why', async () => {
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

  await node.stop();
  const count = (name) => node.events().filter(({ event }) => event === name).length;
  expect(['applied', 'refused', 'recovered'].map(count)).toEqual([2, 6, 5]);
});

test('after a crash a node keeps its id, its sequence and its saved copy', async () => {
  const registry = await testRegistry();
  const good = await snapshotNamed('good');
  await registry.publish(await snapshotNamed('old'));
  await registry.publish(good);
  const first = await follow(registry);
  const { id } = await first.status();
  await first.kill();

  const expectSavedCopy = async (cause) => {
    const node = await follow(registry, { cwd: first.cwd });
    const lastSyncError = expect.stringMatching(cause);
    expect(await node.status()).toMatchObject({ id, sequence: 2, lastSyncError });
    expect(await decidedBy(node)()).toBe(good.id);
    await node.kill();
  };
  copyFileSync(registry.historyFile(1), registry.channelFile());
  await expectSavedCopy(/sequence/);
  rmSync(registry.folder, { recursive: true });
  await expectSavedCopy(/registry/);
});

test('a node answers 503 until a release that it trusts, and loads no YAML parser', async () => {
  const registry = await testRegistry();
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
    BYLAW_REGISTRY: registry.folder,
    BYLAW_TRUST: [(await keyPair()).trustFile, registry.trustFile].join(),
    BYLAW_DEV: 'false',
    NODE_OPTIONS: `--require ${JSON.stringify(join(cwd, 'list-modules.cjs'))}`,
  };
  const node = await startNode(['--poll', '10ms'], { cwd, env });
  expect(await node.enforce({})).toMatchObject({
    status: 503,
    body: { error: { code: 'NO_SNAPSHOT' } },
  });
  expect((await node.get('/readyz')).status).toBe(503);
  expect(await syncErrorOf(node)()).toContain(registry.folder);

  await registry.publish(await snapshotNamed('all'));
  await eventually(() => node.decide({})).toBe('block');
  await node.stop();
  const packages = new Set(node.output.stdout.match(/(?<=node_modules.)[\w-]+/g));
  expect([...packages]).toEqual(expect.arrayContaining(['fastify', 'kysely']));
  expect(packages).not.toContain('yaml');
});
