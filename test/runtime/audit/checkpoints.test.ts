import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { sql } from 'kysely';
import { expect, onTestFinished, test, vi } from 'vitest';
import { download, testEvent, verdictOf } from '../../support/audit.ts';
import { verifyText } from '../../support/evidence.ts';
import { eventually } from '../../support/node.ts';
import { policy } from '../../support/project.ts';
import { startServer } from '../../support/server.ts';

const clock = () => 5000;

async function growAndSign({ services }) {
  await services.trail.record(testEvent('e'));
  await services.audit.checkpoints.sign();
}

test('a node signs a checkpoint every minute, unasked', async () => {
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
  onTestFinished(() => void vi.useRealTimers());
  const node = await startServer([policy('p')]);
  for (const checkpoints of [1, 2]) {
    await node.enforce({});
    vi.advanceTimersByTime(59_999);
    expect((await verdictOf(node)).recordsAfterCheckpoint).toBeGreaterThan(0);
    vi.advanceTimersByTime(1);
    await eventually(() => verdictOf(node)).toMatchObject({
      checkpoints,
      recordsAfterCheckpoint: 0,
    });
  }
});

test('a checkpoint that could not be stored is no finding, and is stored later', async () => {
  const node = await startServer([policy('p')], { clock });
  const { store, audit } = node.services;
  await sql`create trigger refuse before insert on audit_checkpoints
    begin select raise(abort, 'no room'); end`.execute(store.db);
  await expect(growAndSign(node)).rejects.toThrow('no room');
  expect(await verdictOf(node)).toMatchObject({ ok: true });
  await sql`drop trigger refuse`.execute(store.db);
  await audit.checkpoints.sign();
  expect(await store.db.selectFrom('audit_checkpoints').select('id').execute()).toHaveLength(1);
});

test('after a rotation, the new key alone vouches for every record', async () => {
  const node = await startServer([policy('p')], { clock });
  const { dataFolder } = node;
  await growAndSign(node);
  await node.services.stop();
  for (const ending of ['key', 'pub']) rmSync(join(dataFolder, `checkpoint.${ending}`));
  const rotated = await startServer([policy('p')], { clock, dataFolder });
  const { key } = rotated.services.audit.checkpoints;
  const exported = await (await download(rotated)).text();
  const intact = { ok: true, recordsAfterCheckpoint: 0 };
  expect(await verifyText(exported, { trusted: [key] })).toMatchObject(intact);
  expect(await verdictOf(rotated)).toMatchObject({ ...intact, signedBy: { length: 2 } });

  const newer = { name: '999-next', applied_at: 0 };
  await rotated.services.store.db.insertInto('migrations').values(newer).execute();
  expect((await verdictOf(rotated)).error.code).toBe('STORE_TOO_NEW');
});

test('a crash between storing a checkpoint and copying it is no finding', async () => {
  const node = await startServer([policy('p')], { clock });
  const { dataFolder } = node;
  const path = join(dataFolder, 'checkpoints-sqlite.json');
  await growAndSign(node);
  await growAndSign(node);
  const stale = readFileSync(path);
  await growAndSign(node);
  writeFileSync(path, stale);
  const restarted = await startServer([policy('p')], { clock, dataFolder });
  expect(await verdictOf(restarted)).toMatchObject({ ok: true });
});
