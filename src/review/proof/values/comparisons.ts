import { compare } from '../../../cel/comparison.ts';
import { isMap, mapKeys } from '../../../cel/values.ts';
import type { ComparisonOperator } from '../../../model/policy/expression.ts';
import { boolTerm, FALSE, type Formula, realTerm, type Term } from '../smt/formula.ts';
import { literalPattern, type Pattern } from '../smt/parse-regex.ts';
import { patternBefore, patternBeforeFold } from '../smt/regex.ts';
import { isEncodable, TextFacts } from '../smt/text-lists.ts';
import { Texts } from '../smt/texts.ts';
import { constantValue, digestOf } from './constants.ts';
import { OpaqueOperations } from './opaque.ts';
import {
  boolValue,
  firstOf,
  isTrue,
  type Kind,
  kindIn,
  kindIs,
  onBranches,
  type Value,
} from './value.ts';

const MAX_COMPARED_ITEMS = 16;
const MAX_ORDERED_LENGTH = 100;
const INFINITY_BITS = 0x7ff0_0000_0000_0000n;

const MIRRORED = { '<': '>', '<=': '>=', '>': '<', '>=': '<=' } as const;
type Ordering = keyof typeof MIRRORED;

const isNumber = (f: Formula, value: Value): Term => kindIn(f, value, 'int', 'double');
const both = (f: Formula, a: Value, b: Value, kind: Kind): Term =>
  f.and(kindIs(a, kind), kindIs(b, kind));

/** `make` runs only if `test` can hold, so it may rely on the parts that go with the kinds. */
export const given = (f: Formula, test: Term, make: () => Term): Term =>
  test === FALSE ? FALSE : f.and(test, make());

export function compareValues(
  f: Formula,
  operator: ComparisonOperator,
  left: Value,
  right: Value,
): Value {
  return onBranches(f, [left, right], (values) => {
    const [a, b] = values as [Value, Value];
    if (a.constant !== undefined && b.constant !== undefined)
      return constantValue(f, compare(operator, a.constant, b.constant));
    const fails = f.or(kindIs(a, 'error'), kindIs(b, 'error'));
    if (operator === 'in')
      return boolValue(f, contains(f, b, a), f.or(fails, f.not(kindIn(f, b, 'list', 'map'))));
    if (operator === '==') return boolValue(f, equalValues(f, a, b), fails);
    if (operator === '!=') return boolValue(f, f.not(equalValues(f, a, b)), fails);
    const isUnmodelled = f.and(f.not(fails), f.or(kindIs(a, 'other'), kindIs(b, 'other')));
    return firstOf(f, [[isUnmodelled, () => opaqueComparison(f, operator, a, b)]], () =>
      ordered(f, operator, a, b),
    );
  });
}

function opaqueComparison(f: Formula, operator: ComparisonOperator, a: Value, b: Value): Value {
  const kinds: Kind[] = operator === '==' ? ['bool'] : ['bool', 'error'];
  return OpaqueOperations.of(f).apply(operator, [a, b], { kinds }, ([x, y]) =>
    compare(operator, x, y),
  );
}

/** It means nothing where either is an error. */
export function equalValues(f: Formula, left: Value, right: Value): Term {
  const result = onBranches(f, [left, right], (values) => {
    const [a, b] = (values[0]?.constant === undefined ? values : values.toReversed()) as [
      Value,
      Value,
    ];
    if (a.constant !== undefined) return constantValue(f, compare('==', a.constant, b.constant));
    const opaque = (): Term => isTrue(f, opaqueComparison(f, '==', a, b));
    const isValue = (one: Value): Term => f.not(kindIn(f, one, 'error', 'absent'));
    return boolValue(
      f,
      f.or(
        both(f, a, b, 'null'),
        given(f, both(f, a, b, 'bool'), () => f.equal(a.bool as Term, b.bool as Term)),
        given(f, f.and(isNumber(f, a), isNumber(f, b)), () =>
          f.and(orderNumbers(f, '<=', a, b), orderNumbers(f, '>=', a, b)),
        ),
        given(f, f.or(both(f, a, b, 'timestamp'), both(f, a, b, 'duration')), () =>
          f.equal(a.number as Term, b.number as Term),
        ),
        given(f, both(f, a, b, 'string'), () => equalTexts(f, a, b)),
        given(f, both(f, a, b, 'list'), () => equalToConstantList(f, a, b) ?? opaque()),
        given(f, both(f, a, b, 'map'), () => equalToConstantMap(f, a, b) ?? opaque()),
        given(f, both(f, a, b, 'optional'), opaque),
        given(
          f,
          f.and(isValue(a), isValue(b), f.or(kindIs(a, 'other'), kindIs(b, 'other'))),
          opaque,
        ),
      ),
    );
  });
  return isTrue(f, result);
}

function equalTexts(f: Formula, a: Value, b: Value): Term {
  if (typeof b.constant !== 'string') return f.equal(a.string as Term, b.string as Term);
  return a.folded
    ? textMatches(f, a, literalPattern(b.constant))
    : TextFacts.of(f, a.string as Term).equals(b.constant);
}

/** Whether all of a string matches a pattern. */
export function textMatches(f: Formula, { string, folded }: Value, pattern: Pattern): Term {
  if (!folded) return Texts.of(f).matches(string as Term, pattern);
  return Texts.of(f).matches(folded.text, patternBeforeFold(pattern, folded.fold));
}

function equalToConstantList(f: Formula, { list }: Value, { constant }: Value): Term | undefined {
  if (!list || !Array.isArray(constant) || constant.length > MAX_COMPARED_ITEMS) return undefined;
  const items = constant.map((item, at) => equalValues(f, list.at(at), constantValue(f, item)));
  return f.and(f.equal(list.size(), realTerm(constant.length)), ...items);
}

function equalToConstantMap(f: Formula, { map }: Value, other: Value): Term | undefined {
  const keys =
    other.constant !== undefined && isMap(other.constant) ? mapKeys(other.constant) : undefined;
  if (
    !map ||
    !keys ||
    keys.length > MAX_COMPARED_ITEMS ||
    !keys.every((key) => typeof key === 'string')
  )
    return undefined;
  const entries = keys.map((key) => equalValues(f, map.get(key), other.map?.get(key) as Value));
  return f.and(f.equal(map.size(), realTerm(keys.length)), ...entries);
}

/** `item in container`. It means nothing unless the container is a list or a map. */
export function contains(f: Formula, container: Value, item: Value): Term {
  const { list, map, constant } = container;
  if (constant !== undefined && (list || map)) {
    return isAmong(f, item, constant as object, () =>
      Array.isArray(constant) ? constant : mapKeys(constant as never),
    );
  }
  const key = item.constant;
  return f.or(
    given(
      f,
      kindIs(container, 'list'),
      () => list?.some((one) => equalValues(f, one, item)) ?? FALSE,
    ),
    given(f, kindIs(container, 'map'), () =>
      typeof key === 'string' && map
        ? f.not(kindIs(map.get(key), 'absent'))
        : (map?.some((one) => equalValues(f, one, item)) ?? FALSE),
    ),
  );
}

function isAmong(f: Formula, item: Value, owner: object, members: () => readonly unknown[]): Term {
  const { texts, rest } = f.memo(['members', digestOf(owner)], () => {
    const isText = (member: unknown): member is string =>
      typeof member === 'string' && isEncodable(member);
    return {
      texts: new Set(members().filter(isText)),
      rest: members().filter((member) => !isText(member)),
    };
  });
  // Other types and folded texts have no short form, so those are compared one by one.
  const isPlain = !item.folded && kindIs(item, 'other') === FALSE;
  const listed = isPlain ? rest : members();
  return f.or(
    constantValue(f, listed).list?.some((member) => equalValues(f, item, member)) as Term,
    isPlain
      ? given(f, kindIs(item, 'string'), () => TextFacts.of(f, item.string as Term).isIn(texts))
      : FALSE,
  );
}

function ordered(f: Formula, operator: Ordering, a: Value, b: Value): Value {
  const [low, high] = operator.startsWith('<') ? [a, b] : [b, a];
  const byLess = (less: (x: Value, y: Value) => Term) => (): Term =>
    operator.length === 1 ? less(low, high) : f.not(less(high, low));
  const cases: [Term, () => Term][] = [
    [f.and(isNumber(f, a), isNumber(f, b)), () => orderNumbers(f, operator, a, b)],
    [
      f.or(both(f, a, b, 'timestamp'), both(f, a, b, 'duration')),
      byLess((x, y) => f.less(x.number as Term, y.number as Term)),
    ],
    [both(f, a, b, 'string'), byLess((x, y) => sortsBefore(f, x, y))],
    [both(f, a, b, 'bool'), byLess((x, y) => f.and(f.not(x.bool as Term), y.bool as Term))],
    // NaN can be compared with a number, and every ordering is then false.
    [
      f.and(kindIn(f, a, 'int', 'double', 'nan'), kindIn(f, b, 'int', 'double', 'nan')),
      () => FALSE,
    ],
  ];
  return boolValue(
    f,
    f.or(...cases.map(([test, make]) => given(f, test, make))),
    f.not(f.or(...cases.map(([test]) => test))),
  );
}

/** Exact where one of the two is a constant. */
function sortsBefore(f: Formula, a: Value, b: Value): Term {
  const isShort = (text: unknown): text is string =>
    typeof text === 'string' && text.length <= MAX_ORDERED_LENGTH;
  if (isShort(b.constant)) return textMatches(f, a, patternBefore(b.constant));
  // Nothing sorts between a text and that text with a NUL after it.
  if (isShort(a.constant)) return f.not(textMatches(f, b, patternBefore(`${a.constant}\0`)));
  return Texts.of(f).relate('sortsBefore', [a.string as Term, b.string as Term], patternBefore);
}

function orderNumbers(f: Formula, operator: Ordering, a: Value, b: Value): Term {
  if (b.monotone && a.constant !== undefined) return orderNumbers(f, MIRRORED[operator], b, a);
  if (a.monotone && b.constant !== undefined) {
    const { base, apply, falls } = a.monotone;
    // The test changes its answer at one double, which bisection finds with the real arithmetic.
    const holdsAbove = operator.startsWith('>') !== falls;
    const isAbove = fromFirstDouble(
      f,
      base,
      (x) => (compare(operator, apply(x), b.constant) === true) === holdsAbove,
    );
    return holdsAbove ? isAbove : f.not(isAbove);
  }
  const [low, high] = (operator.startsWith('<') ? [a.number, b.number] : [b.number, a.number]) as [
    Term,
    Term,
  ];
  return operator.length === 1 ? f.less(low, high) : f.not(f.less(high, low));
}

/** Whether a test that never turns false again holds. An infinity is a real past every double. */
function fromFirstDouble(f: Formula, real: Term, holds: (x: number) => boolean): Term {
  if (holds(-Infinity) || !holds(Infinity)) return boolTerm(holds(0));
  const view = new DataView(new ArrayBuffer(8));
  // The bits of a double that is not negative are in the same order as its value.
  const doubleAt = (rank: bigint): number => {
    view.setBigUint64(0, rank < 0n ? -rank : rank);
    return rank < 0n ? -view.getFloat64(0) : view.getFloat64(0);
  };
  let [low, high] = [-INFINITY_BITS, INFINITY_BITS];
  while (high - low > 1n) {
    const middle = (low + high) >> 1n;
    if (holds(doubleAt(middle))) high = middle;
    else low = middle;
  }
  // No double lies between these. With the rounder one, `x * 2.0 > 1` is the same as `x > 0.5`.
  const [last, first] = [doubleAt(low), doubleAt(high)];
  const digits = (x: number): number => (Number.isFinite(x) ? String(x).length : Infinity);
  return digits(last) < digits(first)
    ? f.less(realTerm(last), real)
    : f.not(f.less(real, realTerm(first)));
}
