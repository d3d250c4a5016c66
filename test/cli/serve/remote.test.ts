import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { openRegistry } from '../../../src/release/open-registry.ts';
import { bareRepository, startHttpRegistry, truncate } from '../../support/http-registry.ts';
import { eventually, startNode } from '../../support/node.ts';
import { scratchFolder } from '../../support/project.ts';
import { keyPair, snapshotNamed, testRegistry } from '../../support/registry.ts';

const follow = (address, trust, poll) => ['--registry', address, '--trust', trust, '--poll', poll];

it('follows an HTTP registry through outages and a change of keys', async () => {
  const [site, next] = [await testRegistry(), await keyPair()];
  await site.publish(await snapshotNamed('one'));
  const host = await startHttpRegistry(site.folder, { token: 'hunter2' });
  const env = { BYLAW_REGISTRY_TOKEN: 'hunter2' };
  const node = await startNode(follow(host.url, site.trustFile, '30ms'), { env });
  const reaches = (sequence, error) =>
    eventually(node.status).toMatchObject({
      sequence,
      lastSyncError: error ? expect.stringContaining(error) : null,
    });
  await reaches(1);

  const faults = {
    '503': (_, response) => response.writeHead(503).end(),
    'closed before': truncate,
    'larger than': (_, response) => response.end(Buffer.alloc(100_000)),
  };
  for (const [error, fault] of Object.entries(faults)) {
    host.override = fault;
    await reaches(1, error);
    expect(await node.decide({})).toBe('block');
    host.override = undefined;
    await reaches(1);
    expect(host.seen.at(-1).status).toBe(304);
  }

  await site.publish(await snapshotNamed('two'), { key: next.key });
  await reaches(1, 'trust');
  host.seen.length = 0;
  await eventually(() => host.seen.filter(({ status }) => status === 304).length).toBeGreaterThan(
    1,
  );
  expect((await node.status()).lastSyncError).toContain('trust');
  writeFileSync(site.trustFile, readFileSync(next.trustFile));
  await reaches(2);
  await site.publish(await snapshotNamed('signed-by-the-withdrawn-key'));
  await reaches(2, 'trust');
  expect(JSON.stringify(node.output)).not.toContain('hunter2');
});

it('catches up on a git registry, and removes its cache when it stops', async () => {
  const [site, { address }] = [await testRegistry(), bareRepository()];
  const registry = openRegistry(address);
  await site.publish(await snapshotNamed('one'), { registry });
  const env = { TMPDIR: scratchFolder() };
  const node = await startNode(follow(address, site.trustFile, '1h'), { env });
  expect(await node.status()).toMatchObject({ sequence: 1, lastSyncError: null });

  const last = await snapshotNamed('three');
  await site.publish(await snapshotNamed('two'), { registry });
  await site.publish(last, { registry });
  expect((await node.post('/v1/node/reconcile', { reason: 'Catch up' })).body).toMatchObject({
    node: { sequence: 3, appliedSnapshotId: last.id, lastSyncError: null },
  });
  expect(readdirSync(env.TMPDIR)).toHaveLength(1);
  await node.stop();
  expect(readdirSync(env.TMPDIR)).toEqual([]);
});
