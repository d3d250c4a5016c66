// test/fixtures/format-2 is the data folder of a node that ran a canary in snapshot format 2, on a
// database with the migrations up to 012-canary-counts, and the answers that it gave.

import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { compileProject } from '../../src/index.ts';
import { RegistrySource } from '../../src/runtime/snapshots/registry-source.ts';
import { copyOfFixture, inFixture } from '../support/release-fixtures.ts';
import { startServer } from '../support/server.ts';

const OPENED_AT = Date.parse('2026-12-21T07:00:00Z');
const { decisions, canaryCounts } = JSON.parse(readFileSync(inFixture('format-2', 'answers.json')));

test('a project in format 2 keeps its snapshot id', async () => {
  const { snapshot } = await compileProject(inFixture('format-2', 'project'));
  expect(snapshot.id).toBe(canaryCounts[0].snapshotId);
});

test('a node keeps its canary counts, and decides as before from its saved copy', async () => {
  const dataFolder = copyOfFixture('format-2', 'data');
  const file = join(dataFolder, 'bylaw.db');
  writeFileSync(file, gunzipSync(readFileSync(`${file}.gz`)));
  const shared = { nodeId: 'web-0', dataFolder, clock: () => OPENED_AT };
  const otherSource = new RegistrySource({
    ...shared,
    registry: join(dataFolder, 'gone'),
    trustFiles: [inFixture('format-2', 'release.pub')],
    channel: 'production',
    pollMs: 1e6,
  });
  const node = await startServer([], { ...shared, otherSource });
  await otherSource.sync();

  const { body } = await node.get('/v1/fleet/canary?channel=production&sequence=2');
  expect(body.snapshots).toMatchObject(canaryCounts);
  for (const { request, decision } of decisions) {
    expect((await node.post('/v1/enforce', request)).body).toMatchObject(decision);
  }
});
