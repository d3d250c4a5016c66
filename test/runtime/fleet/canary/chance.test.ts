import { expect, test } from 'vitest';
import {
  chanceOfRise,
  hasRisen,
  SIGNIFICANCE,
} from '../../../../src/runtime/fleet/canary/chance.ts';

const of = (hits, total) => ({ hits, total });

function choose(n, k) {
  let ways = k > n || k < 0 ? 0n : 1n;
  for (let at = 0; at < k; at++) ways = (ways * BigInt(n - at)) / BigInt(at + 1);
  return ways;
}

test('agrees with counting every way to deal the hits', () => {
  for (const [ours, theirs] of [
    [1, 1],
    [0, 5],
    [4, 4],
    [12, 30],
    [25, 3],
  ]) {
    for (let a = 0; a <= ours; a++) {
      for (let b = 0; b <= theirs; b++) {
        let ways = 0n;
        for (let k = a; k <= a + b; k++) ways += choose(ours, k) * choose(theirs, a + b - k);
        const exact = Number(ways) / Number(choose(ours + theirs, a + b));
        expect(chanceOfRise(of(a, ours), of(b, theirs))).toBeCloseTo(exact, 12);
      }
    }
  }
});

test('a rise must pass both its limit and chance', () => {
  expect(hasRisen(of(2, 100), of(0, 100), 1)).toBe(false);
  expect(hasRisen(of(20, 1000), of(0, 1000), 1)).toBe(true);
  expect(hasRisen(of(0, 100), of(90, 100), 0)).toBe(false);
  expect(hasRisen(of(14e7, 2e9), of(2e7, 1e9), 5)).toBe(false);
  expect(hasRisen(of(14e7 + 1, 2e9), of(2e7, 1e9), 5)).toBe(true);
});

/** The share of 2,000 seeded canaries that are flagged. */
function flagged([canaryRate, canaryTotal], [stableRate, stableTotal], points) {
  let state = 20_260_115;
  const random = () => {
    state = (state * 48_271) % 2_147_483_647;
    return state / 2_147_483_647;
  };
  const draw = (rate, total) => {
    let hits = 0;
    for (let at = 0; at < total; at++) if (random() < rate) hits++;
    return of(hits, total);
  };
  const runs = Array.from({ length: 2000 }, () =>
    hasRisen(draw(canaryRate, canaryTotal), draw(stableRate, stableTotal), points),
  );
  return runs.filter(Boolean).length / runs.length;
}

test.each([0.005, 0.02, 0.1, 0.5])('equal rates of %d seldom raise an alarm', (rate) => {
  for (const [ours, theirs] of [
    [100, 100],
    [100, 900],
    [1000, 1000],
  ]) {
    for (const points of [1, 5]) {
      expect(flagged([rate, ours], [rate, theirs], points)).toBeLessThan(SIGNIFICANCE * 1.2);
    }
  }
});

test.each([
  { from: 0.02, to: 0.2, total: 100, points: 5 },
  { from: 0, to: 0.1, total: 100, points: 1 },
  { from: 0.02, to: 0.1, total: 1000, points: 5 },
  { from: 0.001, to: 0.03, total: 1000, points: 1 },
])('a rise from $from to $to is found in $total decisions', ({ from, to, total, points }) => {
  expect(flagged([to, total], [from, total], points)).toBeGreaterThan(0.9);
});
