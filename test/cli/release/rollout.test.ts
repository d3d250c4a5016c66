import { copyFileSync, renameSync } from 'node:fs';
import { expect, test } from 'vitest';
import { LIMITS } from '../../../src/model/limits.ts';
import { recordsOf } from '../../support/audit.ts';
import { bylawInProcess } from '../../support/cli-in-process.ts';
import { serveOnLoopback } from '../../support/loopback.ts';
import { inTime, startNode } from '../../support/node.ts';
import { policy, writeProject } from '../../support/project.ts';
import {
  folderWithSavedCopy,
  keyPair,
  snapshotNamed,
  testRegistry,
} from '../../support/registry.ts';

function follow(registry, trustFile, flags = [], options = {}) {
  return startNode(['--registry', registry, '--trust', trustFile, ...flags], options);
}

async function appliedBy(node) {
  const records = await recordsOf(node, 'action=snapshot.applied');
  return records.map(({ payload }) => payload).sort((a, b) => a.sequence - b.sequence);
}

test('a canary is promoted and rolled back, all of it audited', async () => {
  const site = await testRegistry();
  const address = site.folder;
  const stable = await snapshotNamed('stable');
  await site.publish(stable, { justification: 'First' });
  // The rank of this id is 72.8.
  const node = await follow(address, site.trustFile, ['--poll', '50ms', '--node-id', 'abc']);
  const cwd = writeProject([policy('next')]);
  const sign = async (...args) => {
    const flags = ['--registry', address, '--key', site.keyFile];
    const result = await bylawInProcess([...args, ...flags], {
      cwd,
      env: { GITHUB_ACTOR: 'on-call' },
    });
    expect(result).toMatchObject({ status: 0 });
    return result.stdout.trim();
  };
  const settled = (sequence, id) =>
    inTime(node.status).toMatchObject({ sequence, appliedSnapshotId: id, desiredSnapshotId: id });

  const next = await sign('publish', '--canary', '50', '--reason', 'Try');
  await settled(2, stable.id);
  await sign('publish', '--canary', '80', '--reason', 'More');
  await settled(3, next);
  expect(await sign('promote', '--reason', 'Fine', '--if-sequence', '3')).toBe(next);
  await settled(4, next);
  expect(await sign('rollback', '--reason', 'Not\nfine')).toBe(stable.id);
  await settled(5, stable.id);

  await inTime(() => appliedBy(node)).toMatchObject([
    { snapshot: stable.id, actor: 'ci', justification: 'First' },
    { snapshot: stable.id, actor: 'on-call', justification: 'Try', canary: { percent: 50 } },
    { snapshot: next, actor: 'on-call', justification: 'More', canary: { percent: 80 } },
    { snapshot: next, actor: 'on-call', justification: 'Fine', releaseAction: 'promote' },
    { actor: 'on-call', justification: 'Not\nfine', releaseAction: 'rollback' },
  ]);
  const lines = (await bylawInProcess(['releases', '--registry', address])).stdout
    .trim()
    .split('\n');
  expect(lines).toHaveLength(7);
  expect(lines[1]).toMatch(/^5 \(current\) .* rollback .* on-call/);
  expect(lines[6]).toContain('Signatures were not checked');
});

test('a node that was down catches up across a key rotation, and goes stale when cut off', async () => {
  const site = await testRegistry();
  const flags = ['--poll', '50ms', '--max-stale', '500ms'];
  await site.publish(await snapshotNamed('first'));
  const cwd = await folderWithSavedCopy(site);

  const { key, trustFile } = await keyPair();
  const last = await snapshotNamed('last');
  await site.publish(await snapshotNamed('second'));
  await site.publish(await snapshotNamed('third'), { key });
  await site.publish(last, { key });
  copyFileSync(trustFile, site.trustFile);
  const node = await follow(site.folder, site.trustFile, flags, { cwd });
  expect(await node.status()).toMatchObject({ sequence: 4, lastSyncError: null });
  const verify = ['verify', '--registry', site.folder, '--trust', trustFile, '--since', '3'];
  expect((await bylawInProcess(verify)).status).toBe(0);

  const readiness = async () => (await node.get('/readyz')).status;
  renameSync(site.folder, `${site.folder}-away`);
  await inTime(readiness).toBe(503);
  expect((await node.enforce({})).body).toMatchObject({ decision: 'block', snapshot: last.id });
  renameSync(`${site.folder}-away`, site.folder);
  await inTime(readiness).toBe(200);

  await site.publish(await snapshotNamed('withdrawn'));
  await inTime(async () => (await node.status()).lastSyncError).toContain('not trusted');
  expect((await node.status()).appliedSnapshotId).toBe(last.id);
});

test('a registry that never answers holds up neither a start nor a shutdown', async () => {
  const site = await testRegistry();
  await site.publish(await snapshotNamed('saved'));
  const cwd = await folderWithSavedCopy(site);
  const url = await serveOnLoopback(() => {});

  const node = await follow(url, site.trustFile, [], { cwd });
  expect(await node.status()).toMatchObject({ sequence: 1, lastPollAt: null });
  const stoppedAt = Date.now();
  expect(await node.stop()).toBe(0);
  expect(Date.now() - stoppedAt).toBeLessThan(LIMITS.registryPollMs / 2);
});
