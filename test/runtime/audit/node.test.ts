import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { sql } from 'kysely';
import { expect, onTestFinished, test } from 'vitest';
import { readTrustedKeys } from '../../../src/release/keys.ts';
import { appendToChain, lockChain } from '../../../src/runtime/audit/write/chain.ts';
import { openStore } from '../../../src/runtime/store/store.ts';
import { download, recordsOf, testEvent, verdictOf } from '../../support/audit.ts';
import { DATABASES, databaseUrlFor } from '../../support/databases.ts';
import { verifyText } from '../../support/evidence.ts';
import { eventually, startNode } from '../../support/node.ts';
import { policy, settings, snapshotOf, writeProject } from '../../support/project.ts';
import { keyPair, testRegistry } from '../../support/registry.ts';
import { startServer } from '../../support/server.ts';

test.each(DATABASES)('on %s, kill -9 under load loses no answered decision', async (kind) => {
  const cwd = writeProject([policy('p')]);
  const database = await databaseUrlFor(kind);
  const env = { BYLAW_DATABASE: database ?? '' };
  const first = await startNode(['--dev', '--node-id', 'test-node'], { cwd, env });
  const answered = [];
  const keepAsking = async () => {
    while (answered.length < 2000) {
      answered.push((await first.enforce({})).body.id);
      if (answered.length === 80) first.kill();
    }
  };
  await Promise.allSettled(Array.from({ length: 16 }, keepAsking));
  await first.kill();

  const dataFolder = join(cwd, '.bylaw');
  const second = await startServer([policy('p')], { database, dataFolder });
  answered.push((await second.enforce({})).body.id);
  const bundle = await (await download(second)).text();
  const recorded = new Set(JSON.parse(bundle).records.map(({ entityId }) => entityId));
  expect(answered.length).toBeGreaterThan(80);
  expect(answered.filter((id) => !recorded.has(id))).toEqual([]);
  expect(await verdictOf(second)).toMatchObject({ ok: true, chains: 1 });
  expect(await recordsOf(second, 'action=snapshot.applied')).toHaveLength(1);
  const trusted = await readTrustedKeys([join(dataFolder, 'checkpoint.pub')]);
  expect(await verifyText(bundle, { trusted })).toMatchObject({ ok: true });
});

test('releases and their changes are recorded across a restart, and SIGTERM loses nothing', async () => {
  const { folder, trustFile, publish } = await testRegistry();
  const signer = await keyPair();
  const flags = [
    '--registry',
    folder,
    '--trust',
    trustFile,
    '--poll',
    '20ms',
    '--checkpoint-key',
    signer.keyFile,
  ];
  const lax = settings({ audit: { decisions: 'async' } });
  const costly = (when) => policy('costly', { when, failureMode: 'fail_closed' });
  await publish(await snapshotOf([costly('cost > 1.0'), policy('old'), lax]));
  const first = await startNode(flags);
  await publish(await snapshotOf([costly('cost > 2.0'), { ...lax, compliance: 'hipaa' }]), {
    justification: 'go live',
  });
  await eventually(() => recordsOf(first, 'action=snapshot.refused')).toMatchObject([
    {
      actorId: 'ci',
      payload: {
        justification: 'go live',
        reason: expect.stringContaining('needs BYLAW_ENCRYPTION_KEY'),
      },
    },
  ]);
  const { body: decision } = await first.enforce({});
  expect(await first.stop()).toBe(0);

  const env = { BYLAW_ENCRYPTION_KEY: 'ab'.repeat(32) };
  const second = await startNode(flags, { cwd: first.cwd, env });
  await eventually(() => recordsOf(second, 'action=document.removed')).toMatchObject([
    { entityId: 'old' },
  ]);
  expect(await recordsOf(second, 'action=document.changed&entityType=Policy')).toMatchObject([
    {
      payload: {
        fields: ['when'],
        before: { when: 'cost > 1.0' },
        after: { when: 'cost > 2.0' },
        justification: 'go live',
      },
    },
  ]);
  expect(await recordsOf(second, 'action=snapshot.applied')).toHaveLength(2);
  expect(await recordsOf(second, `entityId=${decision.id}`)).toHaveLength(1);
  expect(await verdictOf(second)).toMatchObject({ ok: true, signedBy: [signer.key.id] });
  expect((await second.get('/v1/audit/keys')).body.items).toMatchObject([{ keyId: signer.key.id }]);
  expect((await second.get('/v1/compliance')).body).toMatchObject({
    mode: 'hipaa',
    audit: { decisions: 'sync' },
  });
});

test('a cycle is recorded, from the validate route and from a reload', async () => {
  const node = await startServer([policy('p')]);
  const cycle = [policy('a', { prerequisites: ['b'] }), policy('b', { prerequisites: ['a'] })];
  await node.post('/v1/policies/validate', { documents: cycle });
  await node.services.trail.flush();
  await node.swap(cycle);
  expect(await recordsOf(node, 'action=policy.chain.cycle_detected')).toMatchObject(
    ['validate', 'reload'].map((source) => ({
      entityId: 'a',
      payload: { source, cycles: ['cycle: a → b → a'] },
    })),
  );
  expect(await recordsOf(node, 'action=snapshot.refused')).toHaveLength(1);
});

test('kill -9 in the middle of archiving loses nothing, and the next start finishes', async () => {
  const cwd = writeProject([policy('p')]);
  const dataFolder = join(cwd, '.bylaw');
  const store = await openStore({ dataFolder });
  onTestFinished(() => store.close());
  const old = ['a', 'b', 'c'].map((id) => ({ event: testEvent(id), timeMs: 1000 }));
  await store.transaction(async (tx) => appendToChain(tx, await lockChain(tx, 'old'), old));
  // Stalls the node when the file is written and the rows are deleted, but nothing is committed.
  await sql`create trigger stall before insert on audit_archives begin select count(*) from
    (with recursive n(i) as (select 1 union all select i + 1 from n limit 1000000000) select i from n);
    end`.execute(store.db);
  const first = await startNode(['--dev', '--node-id', 'test-node'], { cwd });
  const documents = [{ apiVersion: 'bylaw/v1', kind: 'Retention', name: 'r', audit: '1d' }];
  writeProject(documents, cwd);
  const files = () =>
    readdirSync(dataFolder, { recursive: true }).filter((name) => name.endsWith('.jsonl.gz'));
  await eventually(files).toHaveLength(1);
  await first.kill();
  await sql`drop trigger stall`.execute(store.db);
  const rows = store.db.selectFrom('audit_records').select('id').where('chain_id', '=', 'old');
  expect(await rows.execute()).toHaveLength(3);

  // Late enough for the file to count as left over.
  const clock = () => Date.now() + 3_600_000;
  const second = await startServer(documents, { dataFolder, clock });
  await eventually(() => recordsOf(second, 'action=audit.archived')).toHaveLength(1);
  expect([await rows.execute(), files().length]).toEqual([[], 1]);
  expect(await verdictOf(second)).toMatchObject({ ok: true });
  const { records } = await (await download(second, 'action=test.event')).json();
  expect(records.flatMap(({ entityId }) => entityId ?? [])).toEqual(['a', 'b', 'c']);
});
