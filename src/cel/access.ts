import { CelError } from './error.ts';
import { isMap, kindOf, mapGet, NONE, noOverload, Optional, wholeNumber } from './values.ts';

const MAX_SHOWN_KEY_LENGTH = 80;
const OUT_OF_RANGE = new CelError('list index out of range');

export function noSuchKey(key: unknown): CelError {
  if (typeof key !== 'string') return new CelError(`no such key of type ${kindOf(key)}`);
  const shown =
    key.length > MAX_SHOWN_KEY_LENGTH ? `${key.slice(0, MAX_SHOWN_KEY_LENGTH)}...` : key;
  return new CelError(`no such key: ${shown.replace(/[\p{Cc}\p{Cs}]/gu, '?')}`);
}

/** Gives `undefined` when there is nothing under the key, or the operand holds nothing at all. */
function find(operand: unknown, key: unknown): unknown {
  if (operand instanceof CelError) return operand;
  if (key instanceof CelError) return key;
  if (operand instanceof Optional) return find(operand.value, key);
  if (isMap(operand)) return mapGet(operand, key);
  if (!Array.isArray(operand)) return undefined;
  const position = wholeNumber(key);
  return position === undefined ? undefined : operand[Number(position)];
}

/** `operand[key]` and `operand.key`. */
export function index(operand: unknown, key: unknown): unknown {
  if (operand instanceof Optional) return optionalIndex(operand, key);
  const found = find(operand, key);
  if (found !== undefined) return found;
  if (isMap(operand)) return noSuchKey(key);
  if (Array.isArray(operand) && wholeNumber(key) !== undefined) return OUT_OF_RANGE;
  return noOverload('selection', operand, key);
}

/** `operand[?key]` and `operand.?key`. */
export function optionalIndex(operand: unknown, key: unknown): Optional | CelError {
  const found = find(operand, key);
  if (found === undefined) return NONE;
  return found instanceof CelError ? found : new Optional(found);
}

export function has(operand: unknown, key: unknown): boolean | CelError {
  const found = find(operand, key);
  return found instanceof CelError ? found : found !== undefined;
}
