import { compareText } from '../../../base/compare-text.ts';
import { SPENDER_MARKS, type Tally } from '../tally.ts';

export interface Spender {
  readonly what: keyof typeof SPENDER_MARKS;
  readonly name: string;
  readonly calls: number;
  readonly units: bigint;
}

export const mostFirst = (one: Pick<Spender, 'units'>, other: Pick<Spender, 'units'>): number =>
  Number(one.units < other.units) - Number(one.units > other.units);

/** Those who spent the most come first. One whose calls were all given back is left out. */
export function spendersIn({ cells }: Tally, what: Spender['what']): Spender[] {
  const spenders: Spender[] = [];
  for (const [marked, cell] of cells) {
    const [calls, units] = cell as [number, bigint];
    if (marked[0] === SPENDER_MARKS[what] && calls > 0)
      spenders.push({ what, name: marked.slice(1), calls, units });
  }
  return spenders.sort((one, other) => mostFirst(one, other) || compareText(one.name, other.name));
}
