import { join } from 'node:path';
import { sql } from 'kysely';
import { expect, test } from 'vitest';
import { verdictOf } from '../../support/audit.ts';
import {
  answering,
  hanging,
  hook,
  notification,
  ONCE,
  provider,
  rule,
  startDispatching,
  startService,
} from '../../support/delivery.ts';
import { eventually, startNode } from '../../support/node.ts';
import { writeProject } from '../../support/project.ts';
import { CALLING_OUT, httpValidator } from '../../support/validators.ts';

const MINUTE = 60_000;

test('kill -9 before the commit, and before, during and after a send, loses nothing', async () => {
  const [judge, service] = [await startService(hanging), await startService()];
  const check = { type: 'validator', validator: 'judge' };
  const documents = [
    hook('out', service),
    hook('paced', service, { rateLimit: { limit: 1, window: '1m' } }),
    httpValidator('judge', judge.url, { timeout: '30s' }),
    ...[ONCE, rule('ask', 'block', { when: 'action.dedupKey == "uncommitted"', check })],
  ];
  const cwd = writeProject(documents);
  const env = CALLING_OUT.environment;
  const first = await startNode(['--dev', '--allow-net', '127.0.0.1'], { cwd, env });
  const send = (dedupKey, fields) =>
    first.post('/v1/dispatch', notification({ dedupKey, ...fields }));

  const { body: after } = await send('after', { provider: 'paced' });
  await eventually(async () => (await first.get(`/v1/dispatch/${after.id}`)).body.outcome).toBe(
    'executed',
  );
  const { body: before } = await send('before', { provider: 'paced' });
  expect(before.outcome).toBe('queued');
  service.handle = hanging;
  const unanswered = Promise.allSettled([send('during', { id: 'during' }), send('uncommitted')]);
  await eventually(() => [service.requests.length, judge.requests.length]).toEqual([2, 1]);
  await first.kill();
  await unanswered;

  service.handle = answering(200);
  const options = { dataFolder: join(cwd, '.bylaw'), time: { now: Date.now() }, environment: env };
  const second = await startDispatching([provider('out'), ONCE], options);
  expect((await second.dispatch({ dedupKey: 'uncommitted' })).outcome).toBe('executed');
  expect((await second.dispatch({ dedupKey: 'before' })).outcome).toBe('deduplicated');
  await second.pass(2 * MINUTE);
  const [, during] = service.keys();
  expect(service.keys().sort()).toEqual([after.id, before.id, during, during].sort());
  for (const id of [after.id, before.id, 'during']) {
    expect((await second.read(id)).outcome).toBe('executed');
  }
  expect(await second.records('decision.dispatch')).toHaveLength(5);
  expect(await verdictOf(second)).toMatchObject({ ok: true });
});

test('a line for the log is written again if its node never marked it as done', async () => {
  const first = await startDispatching([provider('out')]);
  const { store, delivery, jobs } = first.services;
  await jobs.stop();
  await first.dispatch();
  await delivery.stop();
  await sql`create trigger stuck before delete on jobs begin select raise(abort, 'no'); end`.execute(
    store.db,
  );
  const { id } = await first.dispatch();
  await delivery.stop();
  await sql`drop trigger stuck`.execute(store.db);
  const second = await startDispatching([provider('other')], { dataFolder: first.dataFolder });
  await second.pass(MINUTE);
  expect(second.lines()).toMatchObject([{ idempotencyKey: id }]);
});
