import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { MIGRATIONS } from '../../../src/runtime/store/migrations/migrations.ts';
import { bylaw } from '../../support/cli.ts';
import { databaseProxy, databaseUrlFor, placeFor, testStore } from '../../support/databases.ts';
import { eventually, startNode } from '../../support/node.ts';
import { policy, writeProject } from '../../support/project.ts';
import { startServer } from '../../support/server.ts';

const appliedIn = async ({ db }) =>
  (await db.selectFrom('migrations').select('name').orderBy('name').execute()).map(
    ({ name }) => name,
  );

test('two processes that start at once migrate SQLite once', async () => {
  const cwd = writeProject([policy('p')]);
  const nodes = await Promise.all([startNode(['--dev'], { cwd }), startNode(['--dev'], { cwd })]);
  expect(await Promise.all(nodes.map((node) => node.stop()))).toEqual([0, 0]);
  for (const { output } of nodes) expect(output.stderr).not.toContain('store_unavailable');
  const store = await testStore('sqlite', { dataFolder: join(cwd, '.bylaw') });
  expect(await appliedIn(store)).toEqual(Object.keys(MIGRATIONS));
});

test('two nodes that start at once migrate PostgreSQL once', async () => {
  const place = await placeFor('postgres', { migrated: false });
  const stores = await Promise.all([testStore('postgres', place), testStore('postgres', place)]);
  for (const store of stores) expect(await appliedIn(store)).toEqual(Object.keys(MIGRATIONS));
});

test('a node comes up with PostgreSQL down, and says when it is back', async () => {
  const proxy = await databaseProxy(await databaseUrlFor('postgres'));
  proxy.cut();
  const { logged } = await startServer([policy('p')], { database: proxy.url });
  const events = () => logged.map(({ event }) => event);
  await eventually(events).toContain('store_unavailable');
  proxy.restore();
  await eventually(events).toContain('store_recovered');
  expect(JSON.stringify(logged)).not.toContain(new URL(proxy.url).password);
});

test('a wrong database URL is refused without being repeated', async () => {
  const env = { BYLAW_DATABASE: 'mysql://me:hunter2@127.0.0.1/bylaw' };
  const { status, stderr } = await bylaw(['serve', '--dev'], { env });
  expect([status, stderr]).toEqual([
    2,
    expect.stringContaining('BYLAW_DATABASE is not a PostgreSQL URL'),
  ]);
  expect(stderr).not.toContain('hunter2');
});

test('lint, build and eval load no native module, though serve does', async () => {
  const cwd = writeProject([policy('p')]);
  const trap = join(cwd, 'trap.mjs');
  writeFileSync(trap, 'process.dlopen = () => process.exit(77);');
  writeFileSync(join(cwd, 'request.json'), '{"environment": "staging", "cost": 0}');
  const env = { NODE_OPTIONS: `--import=${pathToFileURL(trap)}` };
  const commands = [
    ['lint'],
    ['build', '--out', 'snapshot.json'],
    ['eval', '--request', 'request.json'],
    ['serve', '--dev', '--port', '0'],
  ];
  const results = await Promise.all(commands.map((args) => bylaw(args, { cwd, env })));
  expect(results.map(({ status }) => status)).toEqual([0, 0, 0, 77]);
});
