/** `hits` of `total` decisions. */
export interface Proportion {
  readonly hits: number;
  readonly total: number;
}

/** For each of blocks and faults, so that chance alone fails at most one canary in twenty. */
export const SIGNIFICANCE = 0.025;

/** Terms this much smaller than the largest cannot change the sum. */
const NEGLIGIBLE = 1e-18;

/**
 * Fisher's exact test, one-sided: how often the canary would have this many of the hits or more, if
 * both sides had one rate. It holds for the rare events and unequal sides that a canary has.
 */
export function chanceOfRise(canary: Proportion, stable: Proportion): number {
  const hits = canary.hits + stable.hits;
  const [least, most] = [Math.max(0, hits - stable.total), Math.min(hits, canary.total)];
  // The hypergeometric probability of k + 1 hits on the canary, over that of k.
  const ratio = (k: number): number =>
    ((hits - k) * (canary.total - k)) / ((k + 1) * (stable.total - hits + k + 1));
  // Weights are relative to the likeliest count, so none overflows.
  const mode = Math.floor(((hits + 1) * (canary.total + 1)) / (canary.total + stable.total + 2));
  let [all, tail] = [0, 0];
  const add = (k: number, weight: number): void => {
    all += weight;
    if (k >= canary.hits) tail += weight;
  };
  for (let k = mode, weight = 1; k <= most && weight > NEGLIGIBLE; weight *= ratio(k++)) {
    add(k, weight);
  }
  for (let k = mode - 1, weight = 1; k >= least && weight > NEGLIGIBLE; k--) {
    weight /= ratio(k);
    add(k, weight);
  }
  return tail / all;
}

/** Whether the canary's rate is higher by more than `points`, and chance does not explain the rise. */
export function hasRisen(canary: Proportion, stable: Proportion, points: number): boolean {
  // Without a division, a rise of exactly the limit is not rounded to above it.
  const rise = 100 * (canary.hits * stable.total - stable.hits * canary.total);
  return rise > points * canary.total * stable.total && chanceOfRise(canary, stable) < SIGNIFICANCE;
}
