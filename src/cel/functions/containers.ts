import { COST_EXCEEDED, KEY_COST, spend, spendDeep } from '../cost.ts';
import { CelError } from '../error.ts';
import { countCodePoints } from '../text.ts';
import { Boxed, Bytes, isMap, mapKeys, NONE, Optional } from '../values.ts';
import { func, method, type Overload } from './overload.ts';

const EMPTY_OPTIONAL = new CelError('the optional has no value');

function isZero(value: unknown): boolean {
  if (Array.isArray(value)) return value.length === 0;
  if (isMap(value)) return mapKeys(value).length === 0;
  if (value instanceof Bytes) return value.value.length === 0;
  if (value instanceof Boxed) return value.kind !== 'optional' && value.value === 0n;
  return !value && !Number.isNaN(value);
}

export const CONTAINERS: readonly Overload[] = [
  ...[func, method].flatMap((declare) => [
    declare('size', ['string'], 'int', ([text]) => BigInt(countCodePoints(text))),
    declare('size', ['list'], 'int', ([list]) => BigInt(list.length)),
    declare('size', ['bytes'], 'int', ([{ value }]) => BigInt(value.length)),
    declare('size', ['map'], 'int', ([map], frame) => {
      const { length } = mapKeys(map);
      return spend(frame, length * KEY_COST) ? BigInt(length) : COST_EXCEEDED;
    }),
  ]),
  func('optional.none', [], 'optional', () => NONE),
  func('optional.of', ['any'], 'optional', ([value]) => new Optional(value)),
  func('optional.ofNonZeroValue', ['any'], 'optional', ([value], frame) => {
    if (!spendDeep(frame, value)) return COST_EXCEEDED;
    return isZero(value) ? NONE : new Optional(value);
  }),
  method('hasValue', ['optional'], 'bool', ([{ value }]) => value !== undefined),
  method('value', ['optional'], 'dyn', ([{ value }]) =>
    value === undefined ? EMPTY_OPTIONAL : value,
  ),
  method('or', ['optional', 'optional'], 'optional', ([a, b]) => (a.value === undefined ? b : a)),
  method('orValue', ['optional', 'any'], 'dyn', ([{ value }, otherwise]) =>
    value === undefined ? otherwise : value,
  ),
];
