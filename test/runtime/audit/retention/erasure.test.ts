import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { stubOf } from '../../../../src/evidence/record.ts';
import { readFilter } from '../../../../src/runtime/audit/read/filters.ts';
import {
  buildArchiveFile,
  readArchive,
  writeArchive,
} from '../../../../src/runtime/audit/retention/archive-file.ts';
import { appendToChain, lockChain } from '../../../../src/runtime/audit/write/chain.ts';
import { writeHeartbeat } from '../../../../src/runtime/fleet/heartbeat-rows.ts';
import { bytesIn, download, recordsOf, testEvent, verdictOf } from '../../../support/audit.ts';
import { DATABASES, databaseUrlFor } from '../../../support/databases.ts';
import { document } from '../../../support/dispatch.ts';
import { verifyText } from '../../../support/evidence.ts';
import { scratchFolder, settings, snapshotOf } from '../../../support/project.ts';
import { secondVerifierAccepts } from '../../../support/second-verifier.ts';
import { startServer } from '../../../support/server.ts';

const DAY = 86_400_000;
const retention = (name, fields) => document('Retention', name, fields);
const placeOf = ({ chainId, sequence, id }) => ({ chainId, sequence, id });

/** Has one record of each tenant, whose payload is `private-` and the tenant. */
async function startWithRecords(documents, tenants, database = undefined) {
  const time = { now: DAY };
  const archiveFolder = scratchFolder();
  const node = await startServer(documents, { clock: () => time.now, archiveFolder, database });
  for (const tenant of tenants) {
    const payload = { text: `private-${tenant} `.repeat(2000) };
    await node.services.trail.record(testEvent('e', { tenant, payload }));
  }
  const files = () =>
    readdirSync(archiveFolder, { recursive: true })
      .filter((name) => name.endsWith('.gz'))
      .map((name) => join(archiveFolder, name));
  /** The tenants whose payloads are still in the database or in any file. */
  const keptOn = async (day) => {
    time.now = day * DAY;
    await node.services.audit.archiver.run();
    const archived = files().map((file) => gunzipSync(readFileSync(file)));
    const text = archived.join() + JSON.stringify(await recordsOf(node, 'action=test.event'));
    return tenants.filter((tenant) => text.includes(`private-${tenant} `));
  };
  const records = await recordsOf(node, 'action=test.event');
  return { ...node, archiveFolder, files, keptOn, records };
}

test.each(DATABASES)(
  'on %s, records are erased by age and by name, and the trail verifies',
  async (kind) => {
    const rules = (all = [], ofActive = []) => [
      retention('all', { audit: '10d', erase: { after: '100d', records: all.map(placeOf) } }),
      retention('brief', { tenant: 'brief', erase: { after: '5d' } }),
      retention('held', { tenant: 'held', hold: true }),
      retention('active', {
        tenant: 'active',
        erase: { after: '999d', records: ofActive.map(placeOf) },
      }),
    ];
    const tenants = ['brief', 'held', 'active', 'early', 'late', 'other'];
    const node = await startWithRecords(rules(), tenants, await databaseUrlFor(kind));
    const [, held, active, early, late, other] = node.records;

    expect(await node.keptOn(5)).toEqual(tenants);
    expect(await node.keptOn(7)).toEqual(tenants.slice(1));
    // Neither a held record, nor one with another id, nor one that another tenant's rule lists.
    await node.swap(rules([early, held, { ...active, id: other.id }], [other]));
    expect(await node.keptOn(8)).toEqual(['held', 'active', 'late', 'other']);
    expect(await node.keptOn(20)).toEqual(['held', 'active', 'late', 'other']);
    await node.swap(rules([late]));
    expect(await node.keptOn(21)).toEqual(['held', 'active', 'other']);
    const last = (await recordsOf(node, 'action=audit.erased')).at(-1);
    expect(last.payload).toMatchObject({
      snapshot: node.source.engine.snapshot.id,
      records: 1,
      sequences: [[late.sequence, late.sequence]],
    });
    expect(await node.keptOn(500)).toEqual(['held', 'active']);
    expect(await node.keptOn(700)).toEqual(['held', 'active']);

    const { archived } = (await node.get('/v1/retention')).body;
    expect(node.files()).toHaveLength(archived.files);
    const intact = { ok: true, recordsOmitted: { retention: archived.erased } };
    expect(await verdictOf(node)).toMatchObject(intact);
    const { key } = node.services.audit.checkpoints;
    for (const query of ['', 'tenant=active', 'disclose=action']) {
      const text = await (await download(node, query)).text();
      expect(await verifyText(text, { trusted: [key] }), query).toMatchObject({ ok: true });
      expect(secondVerifierAccepts(JSON.parse(text), key.publicKey), query).toBe(true);
    }
    expect(node.logged).toEqual([]);
    if (kind === 'postgres') return;
    const pragma = await node.services.store.run('pragma secure_delete', []);
    expect(pragma.rows).toEqual([{ secure_delete: 2 }]);
    await node.services.stop();
    const left = bytesIn(node.dataFolder).toString('latin1');
    expect(tenants.filter((tenant) => left.includes(`private-${tenant} `))).toEqual(['held']);
  },
);

test('an export that an erasure overtakes still verifies', async () => {
  const rule = retention('all', { audit: '1d', erase: { after: '10d' } });
  const node = await startWithRecords([rule], ['a']);
  await node.keptOn(3);
  await node.keptOn(5);
  const { signal } = new AbortController();
  const filter = readFilter({}, undefined);
  const chunks = await node.services.audit.inspector.export({ format: 'json', filter, signal });
  let text = '';
  for await (const chunk of chunks) {
    text += chunk;
    // The first archive has been sent whole, and the second is replaced before it is opened.
    if (chunk.includes('private-a')) expect(await node.keptOn(50)).toEqual([]);
  }
  const verdict = await verifyText(text, { trusted: null });
  expect(verdict).toMatchObject({ ok: true, recordsOmitted: { retention: 1 } });
});

test('a stub that no erasure accounts for is found, and a bad file holds up no other', async () => {
  const rules = (erase = undefined) => [
    retention('a', { tenant: 'a', audit: '1d', erase }),
    retention('b', { tenant: 'b', audit: '2d', erase }),
  ];
  const node = await startWithRecords(rules(), ['a', 'b']);
  await node.keptOn(9);
  const { db } = node.services.store;
  const [row] = await db
    .selectFrom('audit_archives')
    .selectAll()
    .orderBy('last_sequence')
    .execute();
  const [record] = await readArchive(node.archiveFolder, row);
  const forged = buildArchiveFile([stubOf(record, 'retention')]);
  await writeArchive(node.archiveFolder, forged);
  await db
    .updateTable('audit_archives')
    .set({ file: forged.name })
    .where('file', '=', row.file)
    .execute();
  expect(await verdictOf(node)).toMatchObject({
    error: expect.stringContaining('hidden behind a stub'),
    brokenAt: { sequence: record.sequence },
  });

  writeFileSync(
    join(node.archiveFolder, forged.name),
    readFileSync(join(node.archiveFolder, row.file)),
  );
  await node.swap(rules({ after: '3d' }));
  expect(await node.keptOn(10)).toEqual(['a']);
  expect(node.logged.at(-1).error).toBe(
    `a record cannot be erased: its archive ${forged.name} was changed`,
  );
});

test('a record whose time or tenant was changed is not erased, so the change still shows', async () => {
  const rules = [
    retention('all', { erase: { after: '9d' } }),
    retention('gone', { tenant: 'gone', erase: { after: '0s' } }),
  ];
  const node = await startWithRecords(rules, ['a', 'b']);
  const change = (tenant, to) =>
    node.services.store.db
      .updateTable('audit_records')
      .set(to)
      .where('tenant', '=', tenant)
      .execute();
  await change('a', { tenant: 'gone' });
  await change('b', { time_ms: 0 });
  expect(await node.keptOn(9.5)).toEqual(['a', 'b']);
  expect((await verdictOf(node)).error).toContain('the record was changed');
});

test('nothing is erased while any node may know of a hold', async () => {
  const rule = retention('all', { erase: { after: '1d' } });
  const hold = retention('a', { tenant: 'a', hold: true });
  const node = await startWithRecords([rule], ['a']);
  const { store } = node.services;
  const otherRuns = async (documents, lastSyncError = null) => {
    const snapshot = await snapshotOf(documents);
    const status = { ...node.source.status(), id: 'other', desiredSnapshotId: snapshot.id };
    await writeHeartbeat(store, 'other', { ...status, lastSyncError }, snapshot);
  };
  const expectSuspended = async (reason) => {
    expect(await node.keptOn(5)).toEqual(['a']);
    expect((await node.get('/v1/retention')).body.suspended).toContain(reason);
  };

  await otherRuns([rule, hold]);
  await expectSuspended('"other" differs');
  await store.db
    .updateTable('fleet_nodes')
    .set({ seen_at: Date.now() - 3_600_000 })
    .execute();
  await expectSuspended('"other" differs');
  await otherRuns([rule], 'the release was refused');
  await expectSuspended('"other" is not in sync');
  await node.swap([rule, { ...hold, hold: 'a typo' }]);
  // Another snapshot is no obstacle, if its rules are the same.
  await otherRuns([rule, settings({ audit: { storePayload: false } })]);
  await expectSuspended('this node is not in sync');
  await node.swap([rule]);
  expect(await node.keptOn(5)).toEqual([]);
});

test('files that a crash left are removed with no rule too, but not one being written', async () => {
  const node = await startWithRecords([settings({})], ['replaced', 'crashed', 'writing']);
  for (const [at, writing_since] of [null, DAY, 2 * DAY].entries()) {
    const archive = buildArchiveFile([node.records[at]]);
    await writeArchive(node.archiveFolder, archive);
    const row = { file: archive.name, writing_since };
    await node.services.store.db.insertInto('audit_loose_files').values(row).execute();
  }
  await node.keptOn(2);
  expect(node.files().map((file) => String(gunzipSync(readFileSync(file))))).toEqual([
    expect.stringContaining('private-writing'),
  ]);
});

test('a record from a clock that ran ahead holds up no other', async () => {
  const rule = retention('all', { erase: { after: '1d' } });
  const node = await startWithRecords([rule], []);
  const events = [9999, 1].map((day) => ({ event: testEvent(`day ${day}`), timeMs: day * DAY }));
  const { store } = node.services;
  await store.transaction(async (tx) => appendToChain(tx, await lockChain(tx, 'c'), events));
  await node.keptOn(5);
  expect(await recordsOf(node, 'action=test.event')).toMatchObject([{ entityId: 'day 9999' }]);
});

test('a compliance mode and erase do not compile together', async () => {
  const documents = [
    retention('all', { erase: { after: '1d' } }),
    settings({ compliance: 'soc2' }),
  ];
  await expect(snapshotOf(documents)).rejects.toThrow('soc2 forbids erasing records');
});
