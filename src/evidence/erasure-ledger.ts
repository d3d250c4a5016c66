import { isObject } from '../base/json.ts';
import type { LocatedEntry } from './check-entry.ts';
import { ERASED_ACTION } from './record.ts';
import { IntegrityError } from './verification-result.ts';

export type SequenceRange = [first: number, last: number];

/** Adds a sequence that is greater than all before it. */
export function extendRanges(ranges: SequenceRange[], sequence: number): void {
  const open = ranges.at(-1);
  if (open?.[1] === sequence - 1) open[1] = sequence;
  else ranges.push([sequence, sequence]);
}

const isRange = (value: unknown): value is SequenceRange =>
  Array.isArray(value) && value.length === 2 && value.every(Number.isSafeInteger);

/**
 * Checks that each erased record is named by an `audit.erased` record. A stub keeps its chain
 * linked, so without this anyone could blank out a record unnoticed.
 */
export class ErasureLedger {
  readonly #chains = new Map<string, { stubs: SequenceRange[]; recorded: SequenceRange[] }>();

  add({ chainId, sequence, omitted, action, entityId, payload }: LocatedEntry): void {
    if (omitted === 'retention') extendRanges(this.#of(chainId).stubs, sequence);
    if (action !== ERASED_ACTION || typeof entityId !== 'string' || !isObject(payload)) return;
    const named: unknown[] = Array.isArray(payload.sequences) ? payload.sequences : [];
    for (const range of named.filter(isRange)) this.#of(entityId).recorded.push(range);
  }

  /** Throws an IntegrityError at the first stub that no erasure names. */
  check(): void {
    for (const [chainId, { stubs, recorded }] of this.#chains) {
      const sequence = firstOutside(stubs, recorded);
      if (sequence === undefined) continue;
      const message = `the record was hidden behind a stub: no ${ERASED_ACTION} record names it`;
      throw new IntegrityError(message, { chainId, sequence });
    }
  }

  #of(chainId: string): { stubs: SequenceRange[]; recorded: SequenceRange[] } {
    const chain = this.#chains.get(chainId) ?? { stubs: [], recorded: [] };
    this.#chains.set(chainId, chain);
    return chain;
  }
}

function firstOutside(
  stubs: readonly SequenceRange[],
  recorded: readonly SequenceRange[],
): number | undefined {
  const ahead = [...recorded].sort((left, right) => right[0] - left[0]);
  for (const [first, last] of stubs) {
    for (let at = first; at <= last; ) {
      const nearest = ahead.at(-1);
      if (!nearest || nearest[0] > at) return at;
      if (nearest[1] < at) ahead.pop();
      else at = nearest[1] + 1;
    }
  }
  return undefined;
}
