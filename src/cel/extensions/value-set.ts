import { equals } from '../comparison.ts';
import { scanCost, spend, spendDeep } from '../cost.ts';
import type { Frame } from '../frame.ts';
import { Boxed, Bytes, isMap, mapGet, mapKeys, Uint } from '../values.ts';

const LOOKUP_COST = 10;
/** Hashing a value takes this many times as long as one visit to each of its parts. */
const HASH_COST_FACTOR = 10;

/** Equal values have the same hash. So may a few unequal ones: NaN, and ints beyond 2^53. */
function hashOf(value: unknown): string {
  if (typeof value === 'string') return `"${value.length}:${value}`;
  if (typeof value === 'number' || typeof value === 'bigint') return `#${Number(value)}`;
  if (value instanceof Uint) return hashOf(value.value);
  if (value instanceof Bytes) return `b${hashOf(value.value.toString('latin1'))}`;
  if (Array.isArray(value)) return `[${value.map(hashOf).join()}]`;
  if (isMap(value)) {
    const entries = mapKeys(value).map((key) => `${hashOf(key)}=${hashOf(mapGet(value, key))}`);
    return `{${entries.sort().join()}}`;
  }
  return value instanceof Boxed ? `${value.kind}(${hashOf(value.value)})` : String(value);
}

/**
 * A set under CEL's equality, in which `1`, `1u` and `1.0` are one value. Its methods charge the
 * frame, and their results mean nothing once the budget has run out.
 */
export class ValueSet {
  private readonly strings = new Set<string>();
  private readonly byHash = new Map<string, unknown[]>();

  static of(items: readonly unknown[], frame: Frame): ValueSet {
    const set = new ValueSet();
    for (const item of items) {
      if (frame.budget < 0) break;
      set.add(item, frame);
    }
    return set;
  }

  has(value: unknown, frame: Frame): boolean {
    if (typeof value === 'string') return spendOnString(value, frame) && this.strings.has(value);
    const hash = chargedHash(value, frame);
    return hash !== undefined && includes(this.byHash.get(hash) ?? [], value, frame);
  }

  /** Whether no equal value was there before. */
  add(value: unknown, frame: Frame): boolean {
    if (typeof value === 'string') {
      const { size } = this.strings;
      return spendOnString(value, frame) && this.strings.add(value).size > size;
    }
    const hash = chargedHash(value, frame);
    if (hash === undefined) return false;
    const bucket = this.byHash.get(hash);
    if (bucket && includes(bucket, value, frame)) return false;
    if (bucket) bucket.push(value);
    else this.byHash.set(hash, [value]);
    return true;
  }
}

const spendOnString = (text: string, frame: Frame): boolean =>
  spend(frame, LOOKUP_COST + scanCost(text));

function chargedHash(value: unknown, frame: Frame): string | undefined {
  const before = frame.budget;
  if (!spendDeep(frame, value)) return undefined;
  const cost = LOOKUP_COST + (before - frame.budget) * HASH_COST_FACTOR;
  return spend(frame, cost) ? hashOf(value) : undefined;
}

function includes(bucket: readonly unknown[], value: unknown, frame: Frame): boolean {
  return bucket.some((member) => !spendDeep(frame, value) || equals(member, value));
}
