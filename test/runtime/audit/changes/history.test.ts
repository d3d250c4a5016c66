import { hash } from 'node:crypto';
import { readFileSync, renameSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { canaryRankOf } from '../../../../src/release/canary.ts';
import { RegistrySource } from '../../../../src/runtime/snapshots/registry-source.ts';
import { startServices } from '../../../../src/server/services.ts';
import { scratchFolder } from '../../../support/project.ts';
import { snapshotNamed, testRegistry } from '../../../support/registry.ts';

async function follow({ folder, trustFile }, nodeId, dataFolder) {
  const source = new RegistrySource({
    registry: folder,
    trustFiles: [trustFile],
    channel: 'production',
    nodeId,
    dataFolder: scratchFolder(),
    pollMs: 60_000,
    onEvent: (event) => services.audit.history.released(event),
  });
  const services = await startServices({ nodeId, dataFolder, source, log: () => {} });
  onTestFinished(() => services.stop());
  return { services, sync: () => source.sync().then(() => services.audit.history.flush()) };
}

test('each release that does not verify is recorded, once', async () => {
  const [registry, stranger] = [await testRegistry(), await testRegistry()];
  await registry.publish(await snapshotNamed('good'));
  const { services, sync } = await follow(registry, 'a', scratchFolder());
  await sync();
  const digests = [];
  for (const name of ['one', 'two']) {
    await stranger.publish(await snapshotNamed(name));
    digests.push(hash('sha256', readFileSync(stranger.channelFile())));
    renameSync(stranger.channelFile(), registry.channelFile());
    await sync().then(sync);
  }
  const rows = await services.store.db
    .selectFrom('audit_records')
    .select('payload')
    .where('action', '=', 'snapshot.refused')
    .orderBy('sequence')
    .execute();
  const refusals = rows.map(({ payload }) => JSON.parse(payload));
  expect(refusals.map(({ fileDigest }) => fileDigest)).toEqual(digests);
  expect(refusals[0].reason).toBe(refusals[1].reason);
});

test('only a node in a canary records its changes, and none is recorded twice', async () => {
  const { folder, trustFile, publish } = await testRegistry();
  const sharedData = scratchFolder();
  const start = (nodeId) => follow({ folder, trustFile }, nodeId, sharedData);
  const ids = ['a', 'b'].sort((left, right) => canaryRankOf(left) - canaryRankOf(right));
  const canaryPercent = Math.ceil(canaryRankOf(ids[0]));
  const [inside, outside] = [await start(ids[0]), await start(ids[1])];
  const seen = new Set();
  const newlyRecordedBy = async (node) => {
    await node.sync();
    const rows = await node.services.store.db
      .selectFrom('audit_records')
      .selectAll()
      .where('entity_type', '=', 'Policy')
      .execute();
    const fresh = rows.filter((row) => !seen.has(JSON.stringify(row)));
    for (const row of fresh) seen.add(JSON.stringify(row));
    return fresh.map((row) => `${row.outcome} ${row.entity_id}`).sort();
  };
  const [stable, next] = [await snapshotNamed('stable'), await snapshotNamed('next')];

  await publish(stable);
  expect(await newlyRecordedBy(outside)).toEqual(['added stable']);
  await publish(next, { canaryPercent });
  expect(await newlyRecordedBy(inside)).toEqual(['added next', 'removed stable']);
  expect(await newlyRecordedBy(outside)).toEqual([]);
  await publish(stable);
  expect(await newlyRecordedBy(outside)).toEqual(['added stable', 'removed next']);
  expect(await newlyRecordedBy(inside)).toEqual([]);

  await publish(next, { canaryPercent });
  expect(await newlyRecordedBy(outside)).toEqual([]);
  await publish(next);
  expect(await newlyRecordedBy(outside)).toEqual(['added next', 'removed stable']);
  expect(await newlyRecordedBy(inside)).toEqual([]);
});
