import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { download, recordsOf, testEvent, verdictOf } from '../../../support/audit.ts';
import { DATABASES, databaseUrlFor } from '../../../support/databases.ts';
import { scratchFolder, settings, snapshotOf } from '../../../support/project.ts';
import { startServer } from '../../../support/server.ts';

const DAY = 86_400_000;
const retention = (name, fields) => ({
  apiVersion: 'bylaw/v1',
  kind: 'Retention',
  name,
  ...fields,
});
const RULES = [
  retention('all', { audit: '90d' }),
  retention('brief', { tenant: 'brief', audit: '7d' }),
  retention('held', { tenant: 'held', audit: '1d', hold: true }),
];

async function startAged(documents, { count = 3, ...options } = {}) {
  let now = DAY;
  const node = await startServer(documents, { clock: () => now, ...options });
  const { trail, audit } = node.services;
  const tenants = ['brief', 'held', 'other'];
  for (let at = 0; at < count; at++) trail.recordLater(testEvent('e', { tenant: tenants[at % 3] }));
  await trail.flush();
  const tenantsOn = async (day) => {
    now = day * DAY;
    await Promise.all([audit.archiver.run(), audit.archiver.run()]);
    return [
      ...new Set((await recordsOf(node, 'action=test.event')).map(({ tenant }) => tenant)),
    ].sort();
  };
  return { ...node, tenantsOn };
}

test.each(DATABASES)(
  'on %s, old records move to archives, and the chain spans both',
  async (kind) => {
    const archiveFolder = join(scratchFolder(), 'archive');
    const node = await startAged(RULES, {
      database: await databaseUrlFor(kind),
      archiveFolder,
      count: 1050,
    });
    const exported = async () => (await (await download(node)).json()).records;
    const before = await exported();

    writeFileSync(archiveFolder, 'in the way');
    await expect(node.tenantsOn(9)).rejects.toThrow('cannot create the folder');
    rmSync(archiveFolder);
    expect(await node.tenantsOn(9)).toEqual(['held', 'other']);
    expect(await node.tenantsOn(92)).toEqual(['held']);
    expect((await exported()).slice(0, before.length)).toEqual(before);
    expect(await verdictOf(node)).toMatchObject({ ok: true });
    const { body } = await node.get('/v1/retention');
    expect(body).toMatchObject({ suspended: null, archived: { records: before.length - 350 } });

    const file = readdirSync(archiveFolder, { recursive: true }).find((name) =>
      name.endsWith('.gz'),
    );
    rmSync(join(archiveFolder, file));
    expect(await verdictOf(node)).toMatchObject({
      ok: false,
      error: expect.stringContaining(file),
    });
    await expect(exported()).rejects.toThrow();
  },
);

test.each([
  ['holds all records', 'sqlite', [retention('all', { hold: true }), RULES[1]]],
  ['forbids deleting', 'sqlite', [...RULES, settings({ compliance: 'soc2' })]],
  ['--archive-dir', 'postgres', RULES],
])('nothing moves, and the node says why: %s', async (reason, kind, documents) => {
  const node = await startAged(documents, { database: await databaseUrlFor(kind) });
  expect(await node.tenantsOn(1000)).toEqual(['brief', 'held', 'other']);
  expect((await node.get('/v1/retention')).body.suspended).toContain(reason);
});

test('a tenant has one rule', async () => {
  const twice = [RULES[1], retention('again', { tenant: 'brief' })];
  await expect(snapshotOf(twice)).rejects.toThrow('"brief" is already for the tenant "brief"');
});
