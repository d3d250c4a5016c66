import type { ComparisonOperator } from '../model/policy/expression.ts';
import { CelError } from './error.ts';
import { compareCodePoints } from './text.ts';
import {
  Boxed,
  Bytes,
  type CelMap,
  Duration,
  isMap,
  mapGet,
  mapKeys,
  noOverload,
  Timestamp,
  Uint,
} from './values.ts';

function numeric(value: unknown): number | bigint | undefined {
  if (typeof value === 'number' || typeof value === 'bigint') return value;
  return value instanceof Uint ? value.value : undefined;
}

/** An integer that meets a double becomes one, as CEL says. NaN has no order. */
function compareNumbers(left: number | bigint, right: number | bigint): number {
  if (typeof left === 'bigint' && typeof right === 'bigint') return Number(left - right);
  return Number(left) === Number(right) ? 0 : Number(left) - Number(right);
}

/** Negative, zero, positive or NaN; `undefined` if the types cannot be ordered. */
export function order(left: unknown, right: unknown): number | undefined {
  if (typeof left === 'string' && typeof right === 'string') return compareCodePoints(left, right);
  const a = numeric(left);
  const b = numeric(right);
  if (a !== undefined && b !== undefined) return compareNumbers(a, b);
  if (typeof left === 'boolean' && typeof right === 'boolean') return Number(left) - Number(right);
  if (left instanceof Bytes && right instanceof Bytes) return left.value.compare(right.value);
  const areTimes =
    (left instanceof Timestamp && right instanceof Timestamp) ||
    (left instanceof Duration && right instanceof Duration);
  return areTimes ? compareNumbers(left.value, right.value) : undefined;
}

export function equals(left: unknown, right: unknown): boolean {
  if (typeof left === 'string' || typeof left === 'boolean' || left === null) return left === right;
  if (left === undefined || right === undefined) return left === right;
  if (Array.isArray(left)) {
    if (!Array.isArray(right) || left.length !== right.length) return false;
    return left.every((item, at) => equals(item, right[at]));
  }
  if (isMap(left)) return isMap(right) && mapsEqual(left, right);
  const sign = order(left, right);
  if (sign !== undefined) return sign === 0;
  if (!(left instanceof Boxed && right instanceof Boxed)) return false;
  return left.kind === right.kind && equals(left.value, right.value);
}

function mapsEqual(left: CelMap, right: CelMap): boolean {
  const keys = mapKeys(left);
  return (
    keys.every((key) => equals(mapGet(left, key), mapGet(right, key))) &&
    keys.length === mapKeys(right).length
  );
}

/** A shorter list is as quick to scan as to look up. */
const SHORT_LIST = 8;

const indexes = new WeakMap<readonly unknown[], (value: unknown) => boolean>();

/** Makes `in` a set look-up for a long list of scalars that never changes. False for another. */
export function indexList(list: readonly unknown[]): boolean {
  const isScalar = (item: unknown): boolean => item === null || typeof item !== 'object';
  if (list.length <= SHORT_LIST || !list.every(isScalar)) return false;
  indexes.set(list, memberOf(list));
  return true;
}

export const isIndexed = (list: readonly unknown[]): boolean => indexes.has(list);

/** A membership test that scans only those constants that are lists or maps. */
export function memberOf(list: readonly unknown[]): (value: unknown) => boolean {
  const known = indexes.get(list);
  if (known) return known;
  const exact = new Set(list);
  exact.delete(Number.NaN);
  const intsAsDoubles = new Set(list.filter((item) => typeof item === 'bigint').map(Number));
  const containers = list.filter((item) => typeof item === 'object');
  return (value) => {
    if (exact.has(value)) return true;
    if (typeof value === 'number') return intsAsDoubles.has(value);
    const integer = value instanceof Uint ? value.value : value;
    if (typeof integer === 'bigint') return exact.has(integer) || exact.has(Number(integer));
    return typeof value === 'object' && listHas(containers, value);
  };
}

export function listHas(list: readonly unknown[], item: unknown): boolean {
  const isMember = list.length > SHORT_LIST && indexes.get(list);
  if (isMember) return isMember(item);
  if (typeof item === 'string') return list.includes(item);
  return list.some((candidate) => equals(candidate, item));
}

/** Applies a comparison to two values, either of which may be an error. */
export function compare(
  operator: ComparisonOperator,
  left: unknown,
  right: unknown,
): boolean | CelError {
  if (left instanceof CelError) return left;
  if (right instanceof CelError) return right;
  if (operator === '==') return equals(left, right);
  if (operator === '!=') return !equals(left, right);
  if (operator === 'in') {
    if (Array.isArray(right)) return listHas(right, left);
    return isMap(right) ? mapGet(right, left) !== undefined : noOverload('in', left, right);
  }
  const sign = order(left, right);
  if (sign === undefined) return noOverload(operator, left, right);
  if (operator === '<') return sign < 0;
  if (operator === '<=') return sign <= 0;
  return operator === '>' ? sign > 0 : sign >= 0;
}
