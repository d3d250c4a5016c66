import { rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { RecentReleases } from '../../../src/runtime/snapshots/recent-releases.ts';
import { keyPair, snapshotNamed, testRegistry } from '../../support/registry.ts';

test('lists only what a trusted key signed, and remembers it when the registry is gone', async () => {
  const { registry, publish, key, folder } = await testRegistry();
  const other = (await keyPair()).key;
  await publish(await snapshotNamed('a'));
  await publish(await snapshotNamed('b'), { key: other });
  const { release } = await publish(await snapshotNamed('c'));
  let trusted = [key, other];
  const recent = new RecentReleases(registry, async () => trusted);
  const list = async () => {
    const { items, error } = await recent.upTo(release);
    return [items.map(({ sequence }) => sequence), error];
  };
  expect(await list()).toEqual([[3, 2, 1], null]);
  rmSync(folder, { recursive: true });
  expect(await list()).toEqual([[3, 2, 1], null]);
  trusted = [key];
  expect(await list()).toEqual([[3, 1], expect.stringContaining('production/2.json')]);
});
