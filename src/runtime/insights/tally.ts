import { DAY_MS, HOUR_MS } from '../../base/duration.ts';

/** Money is a bigint of the units of budgets, so that sums are exact. */
export type Cell = (number | bigint)[];

/** The places in a policy's cell. These are stored, so a new one goes at the end. */
export const POLICY_SLOTS = {
  violated: 0,
  faulted: 1,
  skipped: 2,
  excepted: 3,
  shadow: 4,
  lastViolatedAt: 5,
} as const;

/** Counts by name. The first place of any cell but a policy's says how many things it counts. */
export class Tally {
  readonly cells = new Map<string, Cell>();

  static parse(text: string): Tally {
    const tally = new Tally();
    for (const [name, ...stored] of JSON.parse(text) as [string, ...(number | string)[]][]) {
      tally.cells.set(
        name,
        stored.map((one) => (typeof one === 'string' ? BigInt(one) : one)),
      );
    }
    return tally;
  }

  count(name: string): void {
    const cell = this.cells.get(name);
    if (cell) (cell[0] as number)++;
    else this.cells.set(name, [1]);
  }

  countOf(name: string): number {
    return Number(this.cells.get(name)?.[0] ?? 0);
  }

  /** `violatedAt` is for the slots that are violations. */
  countPolicy(name: string, slot: number, violatedAt = 0): void {
    let cell = this.cells.get(name) as number[] | undefined;
    if (!cell) {
      cell = [0, 0, 0, 0, 0, 0];
      this.cells.set(name, cell);
    }
    (cell[slot] as number)++;
    const last = POLICY_SLOTS.lastViolatedAt;
    if (violatedAt > (cell[last] as number)) cell[last] = violatedAt;
  }

  add(name: string, added: Readonly<Cell>): void {
    const cell = this.cells.get(name) as number[] | undefined;
    if (!cell) {
      this.cells.set(name, [...added]);
      return;
    }
    for (let slot = 0; slot < added.length; slot++) {
      // A place holds the same type in both cells, so `+` serves for bigints too.
      const [held, more] = [cell[slot] as number, added[slot] as number];
      cell[slot] = slot === POLICY_SLOTS.lastViolatedAt ? Math.max(held, more) : held + more;
    }
  }

  /** Like `add`, for the cells of spend. This runs several times for each call. */
  charge(name: string, calls: number, units: bigint): void {
    const cell = this.cells.get(name) as [number, bigint] | undefined;
    if (cell) {
      cell[0] += calls;
      cell[1] += units;
    } else this.cells.set(name, [calls, units]);
  }

  merge(other: Tally): this {
    for (const [name, cell] of other.cells) this.add(name, cell);
    return this;
  }

  stringify(): string {
    return JSON.stringify(
      Array.from(this.cells, ([name, cell]) => [
        name,
        ...cell.map((one) => (typeof one === 'bigint' ? String(one) : one)),
      ]),
    );
  }
}

/**
 * `totals` has "ENTRY OUTCOME VERDICT", `SPENT` and `OVERFLOW`. `chains` has "CHAIN POLICY", where
 * either may be empty. `spenders` has a letter of `SPENDER_MARKS` and a name, and is the only kind
 * that holds anything from a request.
 */
export const KINDS = ['totals', 'policies', 'chains', 'spenders'] as const;
export type Kind = (typeof KINDS)[number];

export const SPENT = 'spent';
export const OVERFLOW = 'overflow';
export const SPENDER_MARKS = { tenant: 't', agent: 'a', model: 'm' } as const;

/** What one tenant did in one hour. */
export type Sheet = { readonly startMs: number; readonly tenantKey: string } & Readonly<
  Record<Kind, Tally>
>;

export const hourOf = (timeMs: number): number => Math.floor(timeMs / HOUR_MS) * HOUR_MS;
export const dayOf = (timeMs: number): number => Math.floor(timeMs / DAY_MS) * DAY_MS;

export class Sheets {
  readonly all: Sheet[] = [];
  readonly #byHour = new Map<number, Map<string, Sheet>>();

  of(timeMs: number, tenantKey: string): Sheet {
    const startMs = hourOf(timeMs);
    const known = this.#byHour.get(startMs)?.get(tenantKey);
    if (known) return known;
    const [totals, policies, chains, spenders] = [
      new Tally(),
      new Tally(),
      new Tally(),
      new Tally(),
    ];
    const sheet = { startMs, tenantKey, totals, policies, chains, spenders };
    this.#byHour.set(startMs, (this.#byHour.get(startMs) ?? new Map()).set(tenantKey, sheet));
    this.all.push(sheet);
    return sheet;
  }
}
