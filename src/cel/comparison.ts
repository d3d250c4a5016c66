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

export function listHas(list: readonly unknown[], item: unknown): boolean {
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
