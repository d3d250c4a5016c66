import { order } from '../comparison.ts';
import { COST_EXCEEDED, scanCost, spend } from '../cost.ts';
import { CelError } from '../error.ts';
import type { Frame } from '../frame.ts';
import { func, method, type Overload } from '../functions/overload.ts';
import { noOverload, Optional } from '../values.ts';

type List = readonly unknown[];

/** Each int of a range is an allocation, so this also bounds the memory that a range takes. */
const RANGE_ITEM_COST = 10;
const BAD_SLICE = new CelError('slice: the positions are out of range or in the wrong order');
const NEGATIVE_DEPTH = new CelError('flatten: the depth is negative');
const NEGATIVE_SIZE = new CelError('lists.range: the size is negative');
const UNSORTABLE = new CelError('cannot sort values that have no order among them');

function slice([items, start, end]: readonly [List, bigint, bigint], frame: Frame): unknown {
  if (start < 0n || start > end || end > items.length) return BAD_SLICE;
  if (!spend(frame, Number(end - start))) return COST_EXCEEDED;
  return items.slice(Number(start), Number(end));
}

function flatten(items: List, depth: bigint, frame: Frame): unknown {
  if (depth < 0n) return NEGATIVE_DEPTH;
  const flat: unknown[] = [];
  const append = (list: List, levels: number): boolean => {
    if (!spend(frame, 2 * list.length)) return false;
    for (const item of list) {
      if (levels === 0 || !Array.isArray(item)) flat.push(item);
      else if (!append(item, levels - 1)) return false;
    }
    return true;
  };
  return append(items, Number(depth)) ? flat : COST_EXCEEDED;
}

function range([size]: readonly [bigint], frame: Frame): unknown {
  if (size < 0n) return NEGATIVE_SIZE;
  if (!spend(frame, Number(size) * RANGE_ITEM_COST)) return COST_EXCEEDED;
  const items: bigint[] = [];
  for (let item = 0n; item < size; item++) items.push(item);
  return items;
}

export function reverseList([items]: readonly [List], frame: Frame): unknown {
  return spend(frame, items.length) ? items.toReversed() : COST_EXCEEDED;
}

/** Orders `items` by the key at the same position. Items with equal keys keep their order. */
export function sortByKeys(items: List, keys: List, frame: Frame): unknown {
  const passes = 1 + Math.ceil(Math.log2(keys.length + 1));
  for (const key of keys) {
    if (!spend(frame, passes * (3 + scanCost(key)))) return COST_EXCEEDED;
    if (Number.isNaN(order(key, keys[0]) ?? Number.NaN)) return UNSORTABLE;
  }
  const positions = keys.map((_, at) => at).sort((a, b) => order(keys[a], keys[b]) ?? 0);
  return positions.map((at) => items[at]);
}

function unwrap([items]: readonly [List], frame: Frame): unknown {
  if (!spend(frame, items.length)) return COST_EXCEEDED;
  const values: unknown[] = [];
  for (const item of items) {
    if (!(item instanceof Optional)) return noOverload('optional.unwrap', item);
    if (item.value !== undefined) values.push(item.value);
  }
  return values;
}

export const LISTS: readonly Overload[] = [
  method('slice', ['list', 'int', 'int'], 'list', slice),
  method('flatten', ['list'], 'list', ([items], frame) => flatten(items, 1n, frame)),
  method('flatten', ['list', 'int'], 'list', (args, frame) => flatten(...args, frame)),
  method('reverse', ['list'], 'list', reverseList),
  method('sort', ['list'], 'list', ([items], frame) => sortByKeys(items, items, frame)),
  method('first', ['list'], 'optional', ([items]) => new Optional(items[0])),
  method('last', ['list'], 'optional', ([items]) => new Optional(items.at(-1))),
  func('lists.range', ['int'], 'list', range),
  func('optional.unwrap', ['list'], 'list', unwrap),
  method('unwrapOpt', ['list'], 'list', unwrap),
];
