import { copyFileSync, rmSync, writeFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { snapshotIdOf } from '../../src/model/snapshot/snapshot.ts';
import { signRelease } from '../../src/release/release.ts';
import { verifyChannel } from '../../src/release/verify.ts';
import {
  changeOneByte,
  keyPair,
  snapshotNamed,
  statementIn,
  testRegistry,
} from '../support/registry.ts';

async function threeReleases() {
  const site = await testRegistry();
  const ids = [];
  for (const name of ['one', 'two', 'three']) {
    ids.push((await site.publish(await snapshotNamed(name))).release.statement.snapshotId);
  }
  return { ...site, ids, verify: () => verifyChannel(site.registry, [site.key], 'production') };
}

function resign(site, file, change, key = site.key) {
  writeFileSync(file, signRelease({ ...statementIn(file), ...change }, key).bytes);
}

it('passes a history whose oldest releases were deleted', async () => {
  const site = await threeReleases();
  rmSync(site.historyFile(1));
  rmSync(site.snapshotFile(site.ids[0]));
  expect(await site.verify()).toMatchObject({
    problems: [],
    releasesVerified: 2,
    snapshotsVerified: 2,
  });
});

it.each([
  [/production.json: the file is empty/, (site) => writeFileSync(site.channelFile(), '')],
  [/no release on channel "production"/, (site) => rmSync(site.channelFile())],
  [
    /1, but the history goes up to 3/,
    (site) => copyFileSync(site.historyFile(1), site.channelFile()),
  ],
  [
    /differs from channels\/production\/3/,
    (site) => resign(site, site.channelFile(), { actor: 'x' }),
  ],
  [/2.json: the history skips from sequence 1 to 3/, (site) => rmSync(site.historyFile(2))],
  [/2.json: it holds sequence 1/, (site) => copyFileSync(site.historyFile(1), site.historyFile(2))],
  [
    /1.json: .*unknown key/,
    async (site) => resign(site, site.historyFile(1), {}, (await keyPair()).key),
  ],
  [/the digest does not match/, (site) => changeOneByte(site.snapshotFile(site.ids[0]))],
  [/the snapshot is missing/, (site) => rmSync(site.snapshotFile(site.ids[2]))],
])('reports %s', async (message, damage) => {
  const site = await threeReleases();
  await damage(site);
  expect((await site.verify()).problems).toMatchObject([
    { message: expect.stringMatching(message) },
  ]);
});

it('asks only the current snapshot to load', async () => {
  const site = await threeReleases();
  const bytes = Buffer.from('{"format":999}');
  await site.publish({ id: snapshotIdOf(bytes), bytes });
  expect((await site.verify()).problems).toMatchObject([
    { message: expect.stringMatching(/^snapshots\/.*format/) },
  ]);
  await site.publish(await snapshotNamed('five'));
  expect((await site.verify()).problems).toEqual([]);
});
