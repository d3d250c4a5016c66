import { FALSE, type Formula, realTerm, type Term, TRUE } from '../smt/formula.ts';
import {
  type Case,
  type Kind,
  kindIn,
  kindIs,
  numberValue,
  presentOr,
  type Value,
} from './value.ts';

const OPERATORS: Readonly<Record<string, (a: number, b: number) => number>> = {
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  '/': (a, b) => a / b,
};

/** The seconds of the years 1 to 9999, and of a duration that fits 64 bits of nanoseconds. */
const TIMESTAMP_RANGE = [
  realTerm(-62_135_596_800),
  realTerm(253_402_300_799_999_999_999n, 10n ** 9n),
] as const;
const DURATION_RANGE = [
  realTerm(-(2n ** 63n), 10n ** 9n),
  realTerm(2n ** 63n - 1n, 10n ** 9n),
] as const;

function within(f: Formula, kind: Kind, seconds: Term, [min, max]: readonly [Term, Term]): Value {
  const isInRange = f.not(f.or(f.less(seconds, min), f.less(max, seconds)));
  return presentOr(f, numberValue(f, kind, seconds), 'error', isInRange);
}

export const timestampAt = (f: Formula, seconds: Term): Value =>
  within(f, 'timestamp', seconds, TIMESTAMP_RANGE);

/** The exact cases of an arithmetic operator. Any other name has none. */
export function encodeArithmetic(
  name: string,
  f: Formula,
  args: readonly Value[],
  opaque: () => Value,
): Case[] {
  const [a, b] = args;
  if (!a || !b || !/^[-+*/%]$/.test(name)) return [];
  const are = (left: Kind, right: Kind): Term => f.and(kindIs(a, left), kindIs(b, right));
  const combined = (): Term => f.apply('Real', name, a.number as Term, b.number as Term);
  const timestamp = (): Value => timestampAt(f, combined());
  const duration = (): Value => within(f, 'duration', combined(), DURATION_RANGE);
  const isSum = name === '+' || name === '-';
  const areNumbers = f.and(kindIn(f, a, 'int', 'double'), kindIn(f, b, 'int', 'double'));
  return [
    ...onInts(f, name, a, b),
    [
      name === '%' ? FALSE : f.and(areNumbers, f.not(are('int', 'int'))),
      () => onDoubles(f, name, a, b, opaque()),
    ],
    [isSum ? are('timestamp', 'duration') : FALSE, timestamp],
    [name === '+' ? are('duration', 'timestamp') : FALSE, timestamp],
    [name === '-' ? are('timestamp', 'timestamp') : FALSE, duration],
    [isSum ? are('duration', 'duration') : FALSE, duration],
  ];
}

/** Exact where the result is too small to overflow, and the solver can compute it. */
function onInts(f: Formula, name: string, a: Value, b: Value): Case[] {
  if (a.magnitude === undefined || b.magnitude === undefined) return [];
  const [left, right] = [a.number as Term, b.number as Term];
  const areInts = f.and(kindIs(a, 'int'), kindIs(b, 'int'));
  if (name === '/' || name === '%') {
    if (typeof b.constant !== 'bigint' || b.constant <= 0n) return [];
    // SMT-LIB rounds down and CEL towards zero, which agree unless the dividend is negative.
    const whole = f.apply(
      'Int',
      name === '/' ? 'div' : 'mod',
      f.apply('Int', 'to_int', left),
      String(b.constant),
    );
    const result = (): Value =>
      numberValue(f, 'int', f.apply('Real', 'to_real', whole), a.magnitude);
    return [[f.and(areInts, f.not(f.less(left, realTerm(0)))), result]];
  }
  const magnitude = name === '*' ? a.magnitude * b.magnitude : a.magnitude + b.magnitude;
  const isLinear = name !== '*' || a.constant !== undefined || b.constant !== undefined;
  if (!isLinear || magnitude > Number.MAX_SAFE_INTEGER) return [];
  return [[areInts, () => numberValue(f, 'int', f.apply('Real', name, left, right), magnitude)]];
}

/**
 * Doubles round, so the result is opaque. With one constant operand it still only rises or only
 * falls with the other, and that makes comparing it with a constant exact.
 */
function onDoubles(f: Formula, name: string, a: Value, b: Value, result: Value): Value {
  const operate = OPERATORS[name] as (a: number, b: number) => number;
  const [unknown, known] = a.constant === undefined ? [a, b] : [b, a];
  const constant = Number(known.constant);
  const isLinear =
    name === '+' ||
    name === '-' ||
    (known.constant !== undefined && (name === '*' || (known === b && constant !== 0)));
  const value = { ...result, id: f.id('computed', result.id) };
  if (isLinear) {
    const ideal = f.apply('Real', name, a.number as Term, b.number as Term);
    f.prefer(
      'plausible',
      f.implies(
        f.and(kindIn(f, a, 'int', 'double'), kindIn(f, b, 'int', 'double')),
        f.and(kindIs(result, 'double'), f.equal(result.number as Term, ideal)),
      ),
    );
  }
  const isOfRequest = unknown.is.int === undefined || unknown.magnitude !== undefined;
  if (!isLinear || known.constant === undefined || constant === 0 || !isOfRequest) {
    return { ...value, is: { nan: kindIs(result, 'nan'), double: f.not(kindIs(result, 'nan')) } };
  }
  const inner = unknown.monotone ?? {
    base: unknown.number as Term,
    falls: false,
    apply: (x: number) => x,
  };
  const turns = name === '*' || name === '/' ? constant < 0 : name === '-' && known === a;
  const apply = (x: number): number =>
    known === b ? operate(inner.apply(x), constant) : operate(constant, inner.apply(x));
  return {
    ...value,
    is: { double: TRUE },
    monotone: { base: inner.base, falls: inner.falls !== turns, apply },
  };
}
