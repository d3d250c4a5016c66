/** `npm run test:proofs` tries many more seeds, and prints what it counted. */
const IS_LONG = import.meta.env.MODE === 'full';

export const LONG_TIMEOUT_MS = IS_LONG ? 3_600_000 : 300_000;

/** `PROOF_SEEDS=17` repeats the case that a failure names, and `PROOF_SEEDS=0-99` tries a range. */
export function seeds(short, long) {
  const all = `0-${(IS_LONG ? long : short) - 1}`;
  const [first, last = first] = (process.env.PROOF_SEEDS ?? all).split('-').map(Number);
  return Array.from({ length: last - first + 1 }, (_, at) => first + at);
}

export function report(counts) {
  if (IS_LONG) console.log(JSON.stringify(counts));
}

export class Tally {
  counts = {};

  add(...names) {
    for (const name of names) this.counts[name] = (this.counts[name] ?? 0) + 1;
  }

  share(name, whole) {
    return (this.counts[name] ?? 0) / this.counts[whole];
  }
}
