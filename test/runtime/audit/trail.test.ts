import { sql } from 'kysely';
import { describe, expect, test } from 'vitest';
import { TRAIL_LIMITS } from '../../../src/runtime/audit/limits.ts';
import { addPending } from '../../../src/runtime/audit/write/pending.ts';
import { recordsOf, testEvent, verdictOf } from '../../support/audit.ts';
import { DATABASES, databaseProxy, databaseUrlFor } from '../../support/databases.ts';
import { eventually } from '../../support/node.ts';
import { policy, settings } from '../../support/project.ts';
import { startServer } from '../../support/server.ts';

const idsOf = async (node) =>
  (await recordsOf(node, 'action=test.event')).map(({ entityId }) => entityId);

describe.each(DATABASES)('on %s', (kind) => {
  test('a decision is recorded with all that is needed to decide it again', async () => {
    const late = policy('late', { when: 'now > 1000 && cost > 1.0', failureMode: 'fail_closed' });
    const documents = [late, policy('next', { prerequisites: ['late'] })];
    const node = await startServer(documents, {
      database: await databaseUrlFor(kind),
      clock: () => 1_234_567,
    });
    const request = { orgId: 'acme', cost: 2, input: 'nul \0 😀', metadata: { deep: [1, null] } };
    const { body: decision } = await node.enforce(request, { headers: { 'x-actor-id': 'u-1' } });

    const [record, skipped] = await recordsOf(node, `entityId=${decision.id}`);
    expect(record).toMatchObject({
      action: 'decision.enforce',
      outcome: 'block',
      tenant: 'acme',
      onBehalfOf: { id: 'u-1' },
    });
    expect(record.payload).toEqual({
      request,
      decision,
      snapshot: decision.snapshot,
      timeMs: 1_234_567,
      payloadStored: true,
      redacted: [],
    });
    expect(skipped).toMatchObject({
      action: 'policy.chain.skipped',
      payload: { skipped: [{ policy: 'next' }] },
    });
    expect(await verdictOf(node)).toMatchObject({ ok: true });
  });

  test('one chain takes two processes, transactions and lost answers, each event once', async () => {
    const database = await databaseUrlFor(kind);
    const one = await startServer([policy('p')], { database });
    const two = await startServer([policy('p')], { database, dataFolder: one.dataFolder });
    const { store, trail } = one.services;
    if (kind === 'postgres') {
      const write = async ({ services }) => {
        for (let count = 0; count < 20; count++)
          await services.trail.record(testEvent('x', { action: 'race' }));
      };
      await Promise.all([write(one), write(two)]);
    }
    await trail.record(testEvent('one'));
    await two.services.trail.record(testEvent('two'));

    await store.transaction((tx) => trail.recordIn(tx, testEvent('committed')));
    const undone = store.transaction(async (tx) => {
      await trail.recordIn(tx, testEvent('undone'));
      throw new Error('changed my mind');
    });
    await expect(undone).rejects.toThrow('changed my mind');
    await eventually(() => idsOf(one)).toContain('committed');
    await store.transaction((tx) =>
      addPending(tx, 'dead', { event: testEvent('left'), timeMs: Date.now() }),
    );
    await trail.flush();

    const { transaction } = store;
    store.transaction = async (work) => {
      const result = await transaction(work);
      if (!result?.head) return result;
      store.transaction = transaction;
      throw new Error('the answer to the commit was lost');
    };
    trail.recordLater(testEvent('in doubt'));
    await eventually(() => trail.writer.counts.failures).toBe(1);
    await trail.record(testEvent('after'));

    expect((await idsOf(one)).sort()).toEqual([
      'after',
      'committed',
      'in doubt',
      'left',
      'one',
      'two',
    ]);
    expect(await verdictOf(one)).toMatchObject({ ok: true, chains: 2 });
  });
});

const limitPages = ({ services }, pages) =>
  services.store.transaction((tx) => sql.raw(`pragma max_page_count = ${pages}`).execute(tx));

test('a full disk gives 503, and the node recovers', async () => {
  const node = await startServer([policy('p')]);
  const large = { input: 'x'.repeat(100_000) };
  await limitPages(node, 1);
  const { status, body } = await node.enforce(large);
  expect([status, body.error.code]).toEqual([503, 'STORE_UNAVAILABLE']);
  expect(body.error.message).toMatch(/cannot be recorded in the audit trail.*the disk is full/);
  await limitPages(node, 1_000_000);
  expect((await node.enforce(large)).status).toBe(200);
  expect(await recordsOf(node, 'action=decision.enforce')).toHaveLength(1);
  expect(await verdictOf(node)).toMatchObject({ ok: true });
});

test('with the database down, sync refuses, async waits, and no snapshot event is lost', async () => {
  const proxy = await databaseProxy(await databaseUrlFor('postgres'));
  const node = await startServer([policy('p')], { database: proxy.url });
  proxy.cut();
  expect((await node.enforce({})).status).toBe(503);
  await node.swap([policy('p'), settings({ audit: { decisions: 'async' } })]);
  const { body: buffered } = await node.enforce({});
  await node.swap([policy('p'), settings({ audit: { decisions: 'off' } })]);
  expect((await node.enforce({})).status).toBe(200);
  proxy.restore();

  const count = async (action) => (await recordsOf(node, `action=${action}`)).length;
  await eventually(() => count('document.changed')).toBe(2);
  expect(await count('snapshot.applied')).toBe(3);
  expect(await verdictOf(node)).toMatchObject({ ok: true });
  expect(await recordsOf(node, 'action=decision.enforce')).toMatchObject([
    { entityId: buffered.id },
  ]);
});

test('what does not fit in the buffer is counted, and the count is recorded', async () => {
  const node = await startServer([policy('p')]);
  const { trail } = node.services;
  // An entry with no events takes a place, and costs nothing to write.
  for (let count = 1; count < TRAIL_LIMITS.waitingEvents; count++) trail.writer.writeLater([]);
  for (const id of ['last', 'a', 'b', 'c']) trail.recordLater(testEvent(id));
  await trail.flush();
  expect(await idsOf(node)).toEqual(['last']);
  expect(await recordsOf(node, 'action=audit.dropped')).toMatchObject([{ payload: { count: 3 } }]);
});
