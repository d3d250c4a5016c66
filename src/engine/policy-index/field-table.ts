import { CelError } from '../../cel/error.ts';
import type { Frame } from '../../cel/frame.ts';
import type { Linker } from '../../cel/link.ts';
import { Bucket } from './bucket.ts';
import type { Lookup } from './guards.ts';
import { SHORT_LIST } from './guards.ts';
import type { PositionSet } from './position-set.ts';

function isJsonScalar(value: unknown): boolean {
  const type = typeof value;
  return type === 'string' || type === 'number' || type === 'boolean' || value === null;
}

/** The policies that look up one field in one way, by the values that they look for. */
export class FieldTable {
  readonly #kind: Lookup['kind'];
  readonly #linker: Linker;
  readonly #read: (frame: Frame) => unknown;
  readonly #byValue = new Map<unknown, Bucket>();
  /** One bucket for each long list, however many policies look in it, and those of each value. */
  readonly #byList = new Map<Lookup['values'], Bucket>();
  readonly #listsByValue = new Map<unknown, readonly Bucket[]>();
  readonly #faultIfMissing: number[] = [];
  readonly #all: number[] = [];

  constructor({ kind, path }: Lookup, linker: Linker) {
    this.#kind = kind;
    this.#linker = linker;
    this.#read = linker.field(path);
  }

  add({ values, falseIfMissing, threshold }: Lookup, position: number): void {
    this.#all.push(position);
    if (!falseIfMissing) this.#faultIfMissing.push(position);
    if (values.length > SHORT_LIST) {
      this.#bucketOfList(values).add(position, threshold, this.#linker);
      return;
    }
    for (const value of values) {
      const bucket = this.#byValue.get(value) ?? new Bucket();
      this.#byValue.set(value, bucket);
      bucket.add(position, threshold, this.#linker);
    }
  }

  #bucketOfList(values: Lookup['values']): Bucket {
    const known = this.#byList.get(values);
    if (known) return known;
    const alone = [new Bucket()] as const;
    this.#byList.set(values, alone[0]);
    for (const value of values) {
      const others = this.#listsByValue.get(value);
      if (others?.at(-1) !== alone[0])
        this.#listsByValue.set(value, others ? [...others, ...alone] : alone);
    }
    return alone[0];
  }

  #markValue(value: unknown, frame: Frame, candidates: PositionSet): void {
    this.#byValue.get(value)?.mark(frame, candidates);
    if (this.#byList.size === 0) return;
    for (const bucket of this.#listsByValue.get(value) ?? []) bucket.mark(frame, candidates);
  }

  /** Adds the policies whose lookup may be true or may fault. In doubt, that is all of them. */
  mark(frame: Frame, candidates: PositionSet): void {
    const value = this.#read(frame);
    if (this.#kind === 'equals' && isJsonScalar(value)) this.#markValue(value, frame, candidates);
    else if (value instanceof CelError) candidates.addAll(this.#faultIfMissing);
    else if (this.#kind === 'holds' && Array.isArray(value) && value.every(isJsonScalar)) {
      // A long list that repeats one item must not pay for that item's policies each time.
      for (const item of value.length > 16 ? new Set(value) : value)
        this.#markValue(item, frame, candidates);
    } else candidates.addAll(this.#all);
  }
}
