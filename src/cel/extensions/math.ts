import { order } from '../comparison.ts';
import { COST_EXCEEDED, spend } from '../cost.ts';
import { CelError } from '../error.ts';
import { func, type Overload } from '../functions/overload.ts';
import { toInt, Uint } from '../values.ts';

const NEGATIVE_SHIFT = new CelError('cannot shift by a negative number of bits');
const COMPARISON_COST = 4;

const signed = (bits: bigint): bigint => BigInt.asIntN(64, bits);
const unsigned = (bits: bigint): Uint => new Uint(BigInt.asUintN(64, bits));
const signOf = (value: bigint): bigint => BigInt(Math.sign(Number(value)));

/** The checker puts several arguments into one list. Of equal numbers, the first is the result. */
function extreme(name: string, direction: 1 | -1): Overload[] {
  const notNumbers = new CelError(`${name} needs one or more numbers, none of them NaN`);
  const pick = (items: readonly unknown[]): unknown => {
    let best = items[0];
    for (const item of items) {
      if (Number.isNaN(order(item, 0) ?? Number.NaN)) return notNumbers;
      if ((order(item, best) ?? 0) * direction > 0) best = item;
    }
    return best ?? notNumbers;
  };
  return [
    ...(['int', 'uint', 'double'] as const).map((kind) => func(name, [kind], kind, ([n]) => n)),
    func(name, ['list'], 'dyn', ([items], frame) =>
      spend(frame, items.length * COMPARISON_COST) ? pick(items) : COST_EXCEEDED,
    ),
  ];
}

function bitwise(name: string, apply: (a: bigint, b: bigint) => bigint): Overload[] {
  return [
    func(name, ['int', 'int'], 'int', ([a, b]) => apply(a, b)),
    func(name, ['uint', 'uint'], 'uint', ([a, b]) => new Uint(apply(a.value, b.value))),
  ];
}

/** Shifts the 64 bits as they are, so a right shift fills with zeros even for a negative int. */
function shift(name: string, apply: (bits: bigint, count: bigint) => bigint): Overload[] {
  const shifted = (value: bigint, count: bigint): bigint =>
    count < 64n ? apply(BigInt.asUintN(64, value), count) : 0n;
  return [
    func(name, ['int', 'int'], 'int', ([value, count]) =>
      count < 0n ? NEGATIVE_SHIFT : signed(shifted(value, count)),
    ),
    func(name, ['uint', 'int'], 'uint', ([{ value }, count]) =>
      count < 0n ? NEGATIVE_SHIFT : unsigned(shifted(value, count)),
    ),
  ];
}

export const MATH: readonly Overload[] = [
  ...extreme('math.greatest', 1),
  ...extreme('math.least', -1),
  func('math.ceil', ['double'], 'double', ([n]) => Math.ceil(n)),
  func('math.floor', ['double'], 'double', ([n]) => Math.floor(n)),
  func('math.trunc', ['double'], 'double', ([n]) => Math.trunc(n)),
  // CEL rounds a half away from zero, and Math.round rounds it up.
  func('math.round', ['double'], 'double', ([n]) => Math.sign(n) * Math.round(Math.abs(n))),
  func('math.isNaN', ['double'], 'bool', ([n]) => Number.isNaN(n)),
  func('math.isInf', ['double'], 'bool', ([n]) => Math.abs(n) === Infinity),
  func('math.isFinite', ['double'], 'bool', ([n]) => Number.isFinite(n)),
  func('math.abs', ['double'], 'double', ([n]) => Math.abs(n)),
  func('math.abs', ['int'], 'int', ([n]) => toInt(n < 0n ? -n : n)),
  func('math.abs', ['uint'], 'uint', ([n]) => n),
  func('math.sign', ['double'], 'double', ([n]) => (n === 0 ? 0 : Math.sign(n))),
  func('math.sign', ['int'], 'int', ([n]) => signOf(n)),
  func('math.sign', ['uint'], 'uint', ([{ value }]) => new Uint(signOf(value))),
  func('math.sqrt', ['double'], 'double', ([n]) => Math.sqrt(n)),
  func('math.sqrt', ['int'], 'double', ([n]) => Math.sqrt(Number(n))),
  func('math.sqrt', ['uint'], 'double', ([{ value }]) => Math.sqrt(Number(value))),
  ...bitwise('math.bitAnd', (a, b) => a & b),
  ...bitwise('math.bitOr', (a, b) => a | b),
  ...bitwise('math.bitXor', (a, b) => a ^ b),
  func('math.bitNot', ['int'], 'int', ([n]) => ~n),
  func('math.bitNot', ['uint'], 'uint', ([{ value }]) => unsigned(~value)),
  ...shift('math.bitShiftLeft', (bits, count) => bits << count),
  ...shift('math.bitShiftRight', (bits, count) => bits >> count),
];
