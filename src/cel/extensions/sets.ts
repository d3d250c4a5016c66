import { COST_EXCEEDED } from '../cost.ts';
import { Frame } from '../frame.ts';
import { func, method, type Overload } from '../functions/overload.ts';
import { ValueSet } from './value-set.ts';

type List = readonly unknown[];

/** One argument. `set` is there if the list is a constant, and so was indexed when it was linked. */
interface Operand {
  readonly items: List;
  readonly set: ValueSet | undefined;
}

type Relation = (a: Operand, b: Operand, frame: Frame) => boolean;

/** A longer constant is indexed on each call, so that loading a snapshot stays quick. */
const INDEXING_BUDGET = 10_000_000;
const constantSets = new WeakMap<List, ValueSet | undefined>();

function constantSet(items: unknown): ValueSet | undefined {
  if (!Array.isArray(items)) return undefined;
  if (!constantSets.has(items)) {
    const frame = new Frame({});
    frame.budget = INDEXING_BUDGET;
    const set = ValueSet.of(items, frame);
    constantSets.set(items, frame.budget < 0 ? undefined : set);
  }
  return constantSets.get(items);
}

const contains: Relation = (whole, part, frame) => {
  const set = whole.set ?? ValueSet.of(whole.items, frame);
  return part.items.every((item) => frame.budget >= 0 && set.has(item, frame));
};

const intersects: Relation = (a, b, frame) => {
  const [indexed, scanned] = a.set ? [a, b] : [b, a];
  const set = indexed.set ?? ValueSet.of(indexed.items, frame);
  return scanned.items.some((item) => frame.budget < 0 || set.has(item, frame));
};

function relation(name: string, holds: Relation): Overload {
  const declare = (first?: ValueSet, second?: ValueSet): Overload =>
    func(name, ['list', 'list'], 'bool', ([a, b], frame) => {
      const result = holds({ items: a, set: first }, { items: b, set: second }, frame);
      return frame.budget < 0 ? COST_EXCEEDED : result;
    });
  return { ...declare(), specialize: ([a, b]) => declare(constantSet(a), constantSet(b)) };
}

export const SETS: readonly Overload[] = [
  relation('sets.contains', contains),
  relation('sets.intersects', intersects),
  relation('sets.equivalent', (a, b, frame) => contains(a, b, frame) && contains(b, a, frame)),
  method('distinct', ['list'], 'list', ([items], frame) => {
    const seen = new ValueSet();
    const kept: unknown[] = [];
    for (const item of items) {
      if (seen.add(item, frame)) kept.push(item);
      if (frame.budget < 0) return COST_EXCEEDED;
    }
    return kept;
  }),
];
