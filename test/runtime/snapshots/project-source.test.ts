import { renameSync, rmSync, symlinkSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { stampOf } from '../../../src/runtime/snapshots/project-fingerprint.ts';
import { ProjectSource } from '../../../src/runtime/snapshots/project-source.ts';
import { policy, scratchFolder, toYaml, writeFiles, writeProject } from '../../support/project.ts';

async function follow(dir, options = {}) {
  const reloads = [];
  const onReload = (reload) => reloads.push(reload);
  const source = new ProjectSource({ dir, nodeId: 'dev', onReload, ...options });
  await source.sync();
  const namesAfterSync = async () => {
    await source.sync();
    return source.engine?.snapshot.content.policies.map(({ name }) => name);
  };
  return { source, reloads, namesAfterSync };
}

test.each(['', 'policies'])('follows a swapped link at project/%s, twice', async (part) => {
  const root = scratchFolder();
  const link = part ? join(root, part) : join(root, 'current');
  const pointAt = (name) => {
    symlinkSync(join(writeProject([policy(name)]), part), join(root, 'next'));
    renameSync(join(root, 'next'), link);
  };
  pointAt('v1');
  const { namesAfterSync } = await follow(part ? root : link);
  for (const name of ['v2', 'v3']) {
    pointAt(name);
    expect(await namesAfterSync()).toEqual([name]);
  }
});

test('sees a file added, replaced in one step and deleted', async () => {
  const dir = writeProject([policy('a')]);
  const { namesAfterSync } = await follow(dir);
  const file = join(dir, 'policies/team/more.yaml');
  writeFiles({ 'policies/team/more.yaml': toYaml([policy('b')]) }, dir);
  expect(await namesAfterSync()).toEqual(['a', 'b']);
  writeFiles({ 'policies/team/.more.tmp': toYaml([policy('c')]) }, dir);
  renameSync(join(dir, 'policies/team/.more.tmp'), file);
  expect(await namesAfterSync()).toEqual(['a', 'c']);
  rmSync(file);
  expect(await namesAfterSync()).toEqual(['a']);
});

test('sees an edit that keeps the size and the modification time', async () => {
  const dir = writeProject([policy('a')]);
  const { namesAfterSync } = await follow(dir);
  for (const name of ['b', 'c']) {
    utimesSync(join(writeProject([policy(name)], dir), 'policies/main.yaml'), 1000, 1000);
    expect(await namesAfterSync()).toEqual([name]);
  }
});

test('looks again at a fresh file whose time stamp is in whole seconds', () => {
  const stamps = (ctimeMs) => new Set([5500, 8000, 9000].map((now) => stampOf({ ctimeMs }, now)));
  expect(stamps(5000).size).toBe(2);
  expect(stamps(5000.25).size).toBe(1);
});

test('never applies a save that is still under way', async () => {
  const dir = writeProject([policy('a'), policy('b')]);
  const restOfSave = [() => writeProject([policy('a'), policy('c')], dir)];
  const { namesAfterSync, reloads } = await follow(dir, { settle: () => restOfSave.pop()?.() });
  writeProject([policy('a')], dir);
  expect(await namesAfterSync()).toEqual(['a', 'b']);
  expect(await namesAfterSync()).toEqual(['a', 'c']);
  expect(reloads).toHaveLength(2);
});

test('keeps the last good version, reports a fault once, and clears it', async () => {
  let now = 0;
  const dir = writeProject([policy('a')]);
  const { source, reloads, namesAfterSync } = await follow(dir, { clock: () => now });
  const good = source.status();

  now = 1000;
  writeProject([policy('b', { when: 'cots > 1.0' })], dir);
  expect(await namesAfterSync()).toEqual(['a']);
  expect(await namesAfterSync()).toEqual(['a']);
  expect(source.status().lastSyncError).toMatch(/^policies\/main.yaml:5:7 .*cots/);
  expect(reloads.map(({ diagnostics }) => diagnostics.length)).toEqual([0, 1]);

  rmSync(dir, { recursive: true });
  expect(await namesAfterSync()).toEqual(['a']);
  expect(source.status().lastSyncError).toContain(dir);

  writeProject([policy('a')], dir);
  await source.sync();
  expect(source.status()).toEqual({ ...good, lastPollAt: '1970-01-01T00:00:01.000Z' });
});
