import { afterEach, describe, expect, test, vi } from 'vitest';
import { ADMISSION_LIMITS } from '../../../src/server/admission/limits.ts';
import { MemoryBudget } from '../../../src/server/admission/memory-budget.ts';
import { RefusalPacer } from '../../../src/server/admission/refusal-pacer.ts';
import { Turns } from '../../../src/server/admission/turns.ts';

const MB = 2 ** 20;
const LIMITS = { ...ADMISSION_LIMITS, budgetBytes: 100 * MB };

afterEach(() => void vi.restoreAllMocks());

const shareIn = (budget, name) => budget.shareOf(budget.partyOf(name.split('/')[0]), name);

/** Has each `party/share` take `cost` in turn until none can, and gives how often each did. */
function fill(budget, names, cost) {
  const taken = names.map(() => 0);
  for (let isFull = false; !isFull; ) {
    isFull = true;
    for (const [at, name] of names.entries()) {
      const share = shareIn(budget, name);
      if (!budget.fits(share, 0, cost)) continue;
      budget.add(share, cost);
      taken[at]++;
      isFull = false;
    }
  }
  return taken;
}

test('a greedy caller leaves room for others, and for its own small requests', () => {
  const budget = new MemoryBudget(LIMITS);
  expect(fill(budget, ['greedy/a'], MB)).toEqual([66]);
  expect(budget.fits(shareIn(budget, 'greedy/a'), 0, budget.leastCost)).toBe(true);
  expect(budget.fits(shareIn(budget, 'greedy/b'), 0, 5 * MB)).toBe(true);
  expect(budget.fits(shareIn(budget, 'quiet/a'), 0, 20 * MB)).toBe(true);
});

test('many keys or tenants do not buy a party the whole budget', () => {
  const budget = new MemoryBudget(LIMITS);
  const many = Array.from({ length: 200 }, (_, at) => `many/${at}`);
  fill(budget, many, MB);
  expect(budget.held).toBeLessThanOrEqual(80 * MB);
  expect(fill(budget, ['quiet/a'], MB)[0]).toBeGreaterThan(10);
});

test('equals get equal parts', () => {
  expect(fill(new MemoryBudget(LIMITS), ['a/a', 'b/b'], MB)).toEqual([40, 40]);
});

test('the number of requests is bounded however large the heap is', () => {
  const budget = new MemoryBudget({ ...LIMITS, budgetBytes: 64_000 * MB });
  fill(budget, ['a/a', 'b/b', 'c/c'], budget.leastCost);
  expect(budget.held / budget.leastCost).toBeLessThanOrEqual(LIMITS.requests);
});

/** Runs `[share, count, ms]` jobs that are all waiting, on a clock that only they and rounds move. */
async function orderOf(...loads) {
  let now = 0;
  vi.spyOn(performance, 'now').mockImplementation(() => now);
  const budget = new MemoryBudget(LIMITS);
  const turns = new Turns(LIMITS, budget);
  const order = [];
  for (const [name, count, ms] of loads) {
    const run = () => {
      order.push(name);
      now += ms;
    };
    for (let added = 0; added < count; added++) turns.add({ share: shareIn(budget, name), run });
  }
  expect(turns.isFree()).toBe(false);
  for (; turns.waiting > 0; now += 0.125) {
    await new Promise(setImmediate);
    order.push('network');
  }
  return order;
}

const jobsIn = (order) => order.filter((name) => name !== 'network');

test('a quiet caller goes ahead of a backlog, even of its own party', async () => {
  const order = await orderOf(['a/greedy', 50, 1], ['a/quiet', 1, 1], ['b/quiet', 1, 1]);
  expect(jobsIn(order).slice(0, 3).sort()).toEqual(['a/greedy', 'a/quiet', 'b/quiet']);
  expect(jobsIn(order)).toHaveLength(52);
});

test('parties get equal time, not equal numbers of requests', async () => {
  const order = jobsIn(await orderOf(['heavy/a', 20, 5], ['light/a', 100, 0.5]));
  expect(order.slice(0, 55).filter((name) => name === 'heavy/a')).toHaveLength(5);
});

test('requests wait while connections keep coming, but not for ever', async () => {
  let now = 0;
  vi.spyOn(performance, 'now').mockImplementation(() => now);
  const budget = new MemoryBudget(LIMITS);
  const turns = new Turns(LIMITS, budget);
  const accept = async () => {
    turns.onConnection();
    await new Promise(setImmediate);
    now++;
  };
  await accept();
  expect(turns.isFree()).toBe(true);
  await accept();
  expect(turns.isFree()).toBe(false);
  turns.add({ share: shareIn(budget, 'a/a'), run() {} });
  while (turns.waiting > 0 && now < 100) await accept();
  expect(now).toBe(21);
  await new Promise(setImmediate);
  expect(turns.isFree()).toBe(true);
});

test('a party rests after a long request, while others go on', async () => {
  const order = jobsIn(await orderOf(['heavy/a', 2, 12], ['light/a', 1, 1]));
  expect(order).toEqual(['heavy/a', 'light/a', 'heavy/a']);
  expect(performance.now()).toBeGreaterThanOrEqual(12 + 12 / 4 + 12);
});

describe('refusals', () => {
  function pacing() {
    const [clock, pacer] = [vi.spyOn(performance, 'now'), new RefusalPacer(LIMITS)];
    return (now, reply) => clock.mockReturnValue(now) && pacer.delayFor(reply);
  }
  const connection = ({ id = 'a', bytes = 100, bytesWritten = 1 } = {}) => ({
    raw: { socket: { bytesWritten } },
    request: { caller: { actor: { id } }, headers: { 'content-length': String(bytes) } },
  });

  test("a connection's first is at once, and the next keeps its distance", () => {
    const [delayAt, one, other] = [pacing(), connection(), connection()];
    const delays = [delayAt(0, one), delayAt(10, other), delayAt(50, one), delayAt(1250, one)];
    expect(delays).toEqual([0, 0, 200, 0]);
  });

  test('they are not held back from a key that opens more connections, unless bodies are large', () => {
    const delayAt = pacing();
    const kept = [connection(), connection({ id: 'b' }), connection({ bytes: MB })];
    for (const one of [...kept, connection({ bytesWritten: 0 })]) delayAt(0, one);
    expect(kept.map((one) => delayAt(50, one))).toEqual([0, 200, 950]);
    expect([delayAt(1000, kept[0]), delayAt(1000, kept[0])]).toEqual([0, 250]);
  });
});

test('the network is read after each slice', async () => {
  const order = await orderOf(['a/a', 30, 1]);
  expect(order.indexOf('network')).toBe(LIMITS.sliceMs);
});
