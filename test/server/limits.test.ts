import { expect, test, vi } from 'vitest';
import { BylawError } from '../../src/base/errors.ts';
import { recordsOf } from '../support/audit.ts';
import { DATABASES, databaseUrlFor } from '../support/databases.ts';
import { policy } from '../support/project.ts';
import { startServer } from '../support/server.ts';

const clock = () => Date.parse('2027-01-15T12:00:00Z');
const rate = (limit) =>
  policy('rate', { when: 'cost == 0', check: { type: 'rate_limit', limit, window: '1h' } });
const spend = (limit) =>
  policy('spend', { when: 'cost > 0', check: { type: 'spend', limit, window: 'month' } });

test.each(DATABASES)('concurrent calls admit exactly the limit on %s', async (kind) => {
  const documents = [rate(7), spend(0.9), policy('veto', { when: 'input == "bad"' })];
  const database = await databaseUrlFor(kind);
  const first = await startServer(documents, { database, clock });
  const second = database ? await startServer(documents, { database, clock, nodeId: 'b' }) : first;
  const nodes = [first, second];
  const admitted = async (cost) => {
    const calls = Array.from({ length: 30 }, (_, at) =>
      nodes[at % 2].enforce({ cost, input: at % 3 ? 'good' : 'bad' }),
    );
    const decisions = (await Promise.all(calls)).map(({ body }) => body);
    expect(decisions.flatMap(({ faults }) => faults)).toEqual([]);
    return decisions.filter(({ decision }) => decision === 'allow');
  };
  expect(await admitted(0)).toHaveLength(7);
  const paid = await admitted(0.1);
  expect(paid).toHaveLength(9);

  const settlement = { phase: 'post', settles: paid[0].id, cost: 0.04 };
  const settled = await Promise.all(nodes.map((node) => node.enforce(settlement)));
  expect(settled.map(({ body }) => body.settlement).sort()).toEqual(['not_found', 'settled']);
  expect(await second.decide({ cost: 0.07 })).toBe('block');
  expect(await second.decide({ cost: 0.06 })).toBe('allow');
});

test('counters outlive a swap; dry runs and unanswered calls leave no mark', async () => {
  const node = await startServer([spend(1)], { clock });
  const dryRun = async () => (await node.post('/v1/enforce?dryRun=true', { cost: 1 })).body;
  expect(await dryRun()).toMatchObject({ decision: 'allow', dryRun: true });
  expect(await recordsOf(node, 'action=decision.enforce')).toEqual([]);

  const full = new BylawError('STORE_UNAVAILABLE', 'the queue is full');
  vi.spyOn(node.services.trail.writer, 'write').mockRejectedValueOnce(full);
  expect((await node.enforce({ cost: 1 })).status).toBe(503);

  expect(await node.decide({ cost: 1 })).toBe('allow');
  expect((await dryRun()).violations).toMatchObject([{ retryAfterMs: 16.5 * 86_400_000 }]);
  await node.swap([spend(1.5)]);
  expect(await node.decide({ cost: 1 })).toBe('block');
  expect(await node.decide({ cost: 0.5 })).toBe('allow');
});
