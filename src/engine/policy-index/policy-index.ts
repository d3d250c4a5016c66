// Most policies cannot match a given request. The index finds the few that can, from the constants
// in their conditions, so that the others need not run.

import type { Pacer } from '../../base/pacer.ts';
import type { Frame } from '../../cel/frame.ts';
import type { Linker } from '../../cel/link.ts';
import { FieldTable } from './field-table.ts';
import type { IndexGuard, Lookup } from './guards.ts';
import { SHORT_LIST } from './guards.ts';
import { PositionSet } from './position-set.ts';

/** Finds the policies that a request could violate or fault. All others are known to pass. */
export class PolicyIndex {
  readonly #unguarded: PositionSet;
  readonly #tables: readonly FieldTable[];

  constructor(unguarded: PositionSet, tables: readonly FieldTable[]) {
    this.#unguarded = unguarded;
    this.#tables = tables;
  }

  candidatesFor(frame: Frame): PositionSet {
    const candidates = this.#unguarded.copy();
    this.mark(frame, candidates);
    return candidates;
  }

  mark(frame: Frame, candidates: PositionSet): void {
    for (const table of this.#tables) table.mark(frame, candidates);
  }
}

const tableKey = ({ kind, path }: Lookup): string => JSON.stringify([kind, path]);

/** Takes each position's guards, and indexes it on the one that the fewest others share. */
export async function buildIndex(
  guardsByPosition: readonly (readonly IndexGuard[])[],
  linker: Linker,
  pacer: Pacer,
): Promise<PolicyIndex> {
  const popularity = new Popularity();
  for (const guards of guardsByPosition) {
    if (pacer.due) await pacer.pause();
    for (const guard of guards) popularity.count(guard);
  }

  const unguarded = PositionSet.empty(guardsByPosition.length);
  const tables = new Map<string, FieldTable>();
  for (const [position, guards] of guardsByPosition.entries()) {
    if (pacer.due) await pacer.pause();
    const guard = popularity.rarest(guards);
    if (!guard) unguarded.add(position);
    for (const lookup of guard ?? []) {
      const key = tableKey(lookup);
      const table = tables.get(key) ?? new FieldTable(lookup, linker);
      tables.set(key, table);
      table.add(lookup, position);
    }
  }
  return new PolicyIndex(unguarded, [...tables.values()]);
}

/** A value that many policies test for, such as "production", is likely common in requests too. */
class Popularity {
  readonly #counts = new Map<unknown, number>();

  count(guard: IndexGuard): void {
    for (const { values } of guard) {
      for (const value of values.slice(0, SHORT_LIST))
        this.#counts.set(value, (this.#counts.get(value) ?? 0) + 1);
    }
  }

  rarest(guards: readonly IndexGuard[]): IndexGuard | undefined {
    if (guards.length < 2) return guards[0];
    const scores = guards.map((guard) =>
      guard
        .flatMap(({ values }) => values.slice(0, SHORT_LIST))
        .reduce<number>((sum, value) => sum + (this.#counts.get(value) ?? 0), 0),
    );
    return guards[scores.indexOf(Math.min(...scores))];
  }
}
