import { describe, expect, test, vi } from 'vitest';
import { releaseClaims } from '../../../src/engine/dispatch/claims.ts';
import { quotaUsages } from '../../../src/engine/dispatch/quotas.ts';
import { refundDecision } from '../../../src/engine/refund.ts';
import { Counters } from '../../../src/engine/state/counters.ts';
import { createMemoryCounters, MemoryCells } from '../../../src/engine/state/memory-cells.ts';
import { dispatcherOf, document } from '../../support/dispatch.ts';

const dedup = (fields) => ({ action: { type: 'deduplicate', window: '5m', ...fields } });
const throttle = (limit) => ({ action: { type: 'throttle', limit, window: '1m' } });
const quota = (fields) =>
  document('Quota', 'plan', { tenant: 'acme', limit: 2, window: 'month', ...fields });
const times = (...list) => list.map((at) => ({ at }));
const [SENT, REPEAT] = ['executed', 'deduplicated'];

describe('deduplicate', () => {
  test('30 days: sent on days 0 and 31, whatever createdAt says', async () => {
    const { outcomes } = await dispatcherOf({ once: dedup({ window: '30d' }) });
    const late = { at: '2026-01-07', createdAt: '2027-01-01T00:00:00Z' };
    expect(await outcomes({ at: '2026-01-01' }, late, { at: '2026-02-01' })).toEqual([
      SENT,
      REPEAT,
      SENT,
    ]);
  });

  test('two actions that lack the key are not equal, and that is reported', async () => {
    const { send } = await dispatcherOf({ once: dedup({ key: 'action.payload.event' }) });
    const faults = [{ policy: 'once', error: 'no such key: event' }];
    for (const body of ['a', 'b']) {
      expect(await send({ payload: { body } })).toMatchObject({ outcome: SENT, faults });
    }
  });

  test('goes by tenant, and by dedupKey or the content before masking', async () => {
    const hide = { check: { type: 'pii' }, action: 'mask' };
    const { outcomes } = await dispatcherOf({ hide, once: dedup() });
    const [jo, al] = ['jo', 'al'].map((name) => ({ payload: { to: `${name}@example.com`, n: 1 } }));
    const reordered = { payload: { n: 1, to: 'jo@example.com' } };
    expect(await outcomes(jo, al, { ...jo, tenant: 'b' }, reordered)).toEqual([
      SENT,
      SENT,
      SENT,
      REPEAT,
    ]);
    expect(await outcomes({ ...jo, dedupKey: 'k' }, { ...al, dedupKey: 'k' })).toEqual([
      SENT,
      REPEAT,
    ]);
  });

  test('of 20 at once one goes on, and the others use up nothing', async () => {
    const { send, outcomes } = await dispatcherOf({ once: dedup(), few: throttle(3) }, [quota()]);
    const rulings = await Promise.all(Array.from({ length: 20 }, () => send()));
    expect(rulings.map((one) => one.outcome).sort()).toEqual([...Array(19).fill(REPEAT), SENT]);
    expect(await outcomes({ dedupKey: 'b' }, { dedupKey: 'c' })).toEqual([SENT, 'quota_exceeded']);
  });

  test('takes one counter operation, and none is written for what a later policy blocks', async () => {
    const cells = new MemoryCells();
    const update = vi.spyOn(cells, 'update');
    const policies = { once: dedup(), sms: { when: 'action.provider == "sms"' } };
    const { outcomes } = await dispatcherOf(policies, [], { counters: new Counters(cells) });
    expect(await outcomes({ provider: 'sms' }, {})).toEqual(['suppressed', SENT]);
    expect(update).toHaveBeenCalledTimes(1);
  });

  test('what was throttled is no repeat later, and a repeat takes no place', async () => {
    const [first, later] = ['2026-01-01T00:00:00Z', '2026-01-01T00:01:00Z'];
    const key = (dedupKey, at = first) => ({ dedupKey, at });
    const one = await dispatcherOf({ once: dedup(), few: throttle(1) });
    expect(await one.outcomes(key('a'), key('b'), key('b', later))).toEqual([
      SENT,
      'throttled',
      SENT,
    ]);
    const two = await dispatcherOf({ few: throttle(2), once: dedup() });
    expect(await two.outcomes(key('a'), key('a'), key('b'))).toEqual([SENT, REPEAT, SENT]);
  });

  test('a key is freed after a failure, and kept for a retry or a race of one id', async () => {
    const counters = createMemoryCounters();
    const { send, outcomes } = await dispatcherOf({ once: dedup() }, [], { counters });
    await refundDecision(await send());
    await releaseClaims(counters, (await send()).claims, Date.now());
    expect(await outcomes({ id: 'x' }, { id: 'x' })).toEqual([SENT, SENT]);
    await refundDecision(await send({ id: 'x' }), { keepClaims: true });
    expect(await outcomes({})).toEqual([REPEAT]);
  });

  test('dry runs and shadow policies take nothing', async () => {
    const policies = { trial: { ...throttle(1), mode: 'shadow' }, once: dedup() };
    const { send } = await dispatcherOf(policies, [quota({ limit: 1 })]);
    for (const dryRun of [true, true, false]) {
      const { outcome, shadow, claims } = await send({}, { dryRun });
      expect([outcome, shadow, claims.length]).toEqual([SENT, undefined, dryRun ? 0 : 1]);
    }
  });

  test('counters that are out of reach give an error, not an outcome', async () => {
    const counters = new Counters(new MemoryCells(0));
    const { send } = await dispatcherOf({ once: dedup() }, [], { counters });
    await expect(send()).rejects.toMatchObject({ code: 'STORE_UNAVAILABLE' });
  });
});

describe('a quota', () => {
  test('follows the calendar, and shows its usage', async () => {
    const counters = createMemoryCounters();
    const { engine, send, outcomes } = await dispatcherOf({}, [quota()], { counters });
    const timeMs = Date.parse('2026-02-28T23:59:59Z');
    await outcomes(...times('2026-02-01', '2026-02-20'), { at: '2026-02-20', tenant: 'other' });
    expect(await send({}, { timeMs })).toMatchObject({ quota: 'plan', retryAfterMs: 1000 });
    expect(await quotaUsages(engine.snapshot.content, counters, timeMs)).toMatchObject([
      { name: 'plan', used: 2, remaining: 0, resetsAt: '2026-03-01T00:00:00.000Z' },
    ]);
    expect(await outcomes({ at: '2026-03-01' })).toEqual([SENT]);
  });

  test('admits exactly its limit at once, and charges the provider that is used', async () => {
    const moved = {
      when: 'action.provider == "email"',
      action: { type: 'reroute', provider: 'sms' },
    };
    const { send } = await dispatcherOf({ once: dedup(), moved }, [quota({ provider: 'sms' })]);
    const rulings = await Promise.all([...'abcde'].map((dedupKey) => send({ dedupKey })));
    expect(rulings.map((one) => one.outcome).sort()).toEqual([
      ...Array(3).fill('quota_exceeded'),
      ...Array(2).fill('rerouted'),
    ]);
    const again = [...'abcde'].map((dedupKey) => send({ dedupKey, provider: 'review' }));
    expect((await Promise.all(again)).filter((one) => one.outcome === SENT)).toHaveLength(3);
  });
});

describe('a silence', () => {
  const silence = (fields) => dispatcherOf({}, [document('Silence', 'quiet', fields)]);
  const night = { from: '22:00', until: '07:00', timezone: 'Europe/Berlin' };
  const QUIET = 'silenced';

  test.each(['UTC', 'Pacific/Auckland'])('quiet hours hold on a host in %s', async (zone) => {
    vi.stubEnv('TZ', zone);
    try {
      const { outcomes } = await silence(night);
      for (const [eve, day, offset] of [
        ['01-10', '01-11', '+01:00'],
        ['07-10', '07-11', '+02:00'],
      ]) {
        const clock = [`${eve}T21:59:59`, `${eve}T23:59:30`, `${day}T00:00:00`, `${day}T07:00:00`];
        const found = await outcomes(...times(...clock.map((at) => `2026-${at}${offset}`)));
        expect(found).toEqual([SENT, QUIET, QUIET, SENT]);
      }
    } finally {
      vi.unstubAllEnvs();
    }
  });

  test('the night belongs to the day on which it starts', async () => {
    const { outcomes } = await silence({ ...night, days: ['sat'] });
    const [saturday, sunday] = ['2026-01-10T03:00:00Z', '2026-01-11T03:00:00Z'];
    expect(await outcomes(...times(saturday, sunday))).toEqual([SENT, QUIET]);
  });

  test('one period covers what matches, and a fault silences nothing', async () => {
    const when = 'metadata.level == "info"';
    const { outcomes, send } = await silence({ when, until: '2026-01-02T00:00:00Z' });
    const info = (at) => ({ at, metadata: { level: 'info' } });
    expect(await outcomes(info('2026-01-01'), info('2026-01-02'))).toEqual([QUIET, SENT]);
    expect(await send({}, { timeMs: 0 })).toMatchObject({
      outcome: SENT,
      faults: [{ policy: 'quiet' }],
    });
  });
});
