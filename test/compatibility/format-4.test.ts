// test/fixtures/format-4 is a project with every feature of snapshot format 4, and the snapshot that
// it gave.

import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { createEngine } from '../../src/engine/engine.ts';
import { loadSnapshot } from '../../src/engine/load-snapshot.ts';
import { compileProject } from '../../src/index.ts';
import { notification } from '../support/delivery.ts';
import { inFixture } from '../support/release-fixtures.ts';

const stored = () => loadSnapshot(readFileSync(inFixture('format-4', 'snapshot.json')));

test('a project in format 4 keeps its snapshot id', async () => {
  const { snapshot } = await compileProject(inFixture('format-4', 'project'));
  const { id, content } = await stored();
  expect([snapshot.id, content.format]).toEqual([id, 4]);
});

test.each([
  ['mail', '2027-01-05T06:00:00.000Z'],
  ['chat', '2027-01-04T22:10:00.000Z'],
])('its snapshot opens, and delays a message to %s as before', async (provider, delayedUntil) => {
  const engine = await createEngine(await stored(), {
    clock: () => Date.parse('2027-01-04T22:00Z'),
  });
  const ruling = await engine.dispatch(notification({ provider }));
  expect(ruling).toMatchObject({ outcome: 'delayed', delayedUntil });
});
