// values/ runs CEL on unknowns instead of on values. A Value says which type it has under which
// condition. Where an operation has no exact form, its result is a new unknown (opaque.ts), so the
// formula always allows at least what the engine can do.

import { FALSE, type Formula, type Sort, type Term, TRUE } from '../smt/formula.ts';
import type { CaseFold } from '../smt/regex.ts';
import { isEncodable } from '../smt/text-lists.ts';
import { Texts } from '../smt/texts.ts';

/** `absent` is a missing key or an empty optional. `other` is any type that is not modelled. */
export const KINDS = [
  'absent',
  'null',
  'bool',
  'double',
  'string',
  'list',
  'map',
  'int',
  'nan',
  'timestamp',
  'duration',
  'optional',
  'other',
  'error',
] as const;

export type Kind = (typeof KINDS)[number];

export interface ListValue {
  readonly id: string;
  size(): Term;
  /** Absent past the end. */
  at(index: number): Value;
  some(test: (item: Value) => Term): Term;
}

export interface MapValue {
  readonly id: string;
  size(): Term;
  /** Absent if the key is. */
  get(key: string): Value;
  some(test: (key: Value, value: Value) => Term): Term;
}

/** How an opaque result follows from plain unknowns, so that a guess at it can be checked. */
export interface Derivation {
  readonly key: string;
  readonly inputs: readonly Value[];
  readonly constants: readonly unknown[];
  evaluate(inputs: readonly unknown[]): unknown;
}

export interface Value {
  /** Equal only for values that are equal in every request. */
  readonly id: string;
  /** Exactly one of these holds. */
  readonly is: Readonly<Partial<Record<Kind, Term>>>;
  readonly bool?: Term | undefined;
  /** Of an int or a double, and in seconds of a timestamp or a duration. */
  readonly number?: Term | undefined;
  readonly string?: Term | undefined;
  readonly list?: ListValue | undefined;
  readonly map?: MapValue | undefined;
  /** What an optional holds. */
  readonly held?: (() => Value) | undefined;
  /** The CEL value, or the error, if it is the same in every request. */
  readonly constant?: unknown;
  /** Operations work on each branch, where a constant can still be seen as one. */
  readonly choice?: Choice | undefined;
  /** The largest size of an int, if it is small enough for exact arithmetic. */
  readonly magnitude?: number | undefined;
  readonly folded?: { readonly text: Term; readonly fold: CaseFold } | undefined;
  /** The double is a function of another that never falls, or with `falls` never rises. */
  readonly monotone?:
    | { readonly base: Term; readonly falls: boolean; apply(base: number): number }
    | undefined;
  readonly derivation?: Derivation | undefined;
}

interface Choice {
  readonly test: Term;
  readonly whenTrue: Value;
  readonly whenFalse: Value;
  readonly branches: number;
}

const MAX_BRANCHES = 24;

export const ABSENT: Value = { id: 'absent', is: { absent: TRUE } };
export const ERROR: Value = { id: 'error', is: { error: TRUE } };

export const kindIs = (value: Value, kind: Kind): Term => value.is[kind] ?? FALSE;

export function kindIn(f: Formula, value: Value, ...kinds: readonly Kind[]): Term {
  return f.or(...kinds.map((kind) => kindIs(value, kind)));
}

/** A bool, unless `fails` holds. */
export function boolValue(f: Formula, bool: Term, fails: Term = FALSE): Value {
  return { id: f.id('bool', bool, fails), is: { bool: f.not(fails), error: fails }, bool };
}

export function numberValue(f: Formula, kind: Kind, number: Term, magnitude?: number): Value {
  return { id: f.id(kind, number), is: { [kind]: TRUE }, number, magnitude };
}

export function stringValue(f: Formula, string: Term): Value {
  return { id: f.id('string', string), is: { string: TRUE }, string };
}

/** A text that patterns cannot spell is of no modelled type, so every test of it is opaque. */
export function textConstant(f: Formula, text: string): Value {
  const id = f.id('text', text);
  if (!isEncodable(text)) return { id, is: { other: TRUE }, constant: text };
  return { id, is: { string: TRUE }, string: Texts.of(f).constant(text), constant: text };
}

export const listValue = (list: ListValue): Value => ({ id: list.id, is: { list: TRUE }, list });
export const mapValue = (map: MapValue): Value => ({ id: map.id, is: { map: TRUE }, map });

export function optionalValue(f: Formula, held: Value): Value {
  return { id: f.id('optional', held.id), is: { optional: TRUE }, held: () => held };
}

export const isTrue = (f: Formula, value: Value): Term =>
  f.and(kindIs(value, 'bool'), value.bool ?? FALSE);
export const isFalse = (f: Formula, value: Value): Term =>
  f.and(kindIs(value, 'bool'), f.not(value.bool ?? TRUE));

/** As a condition, anything but a bool is a fault. */
export const isFault = (f: Formula, value: Value): Term => f.not(kindIs(value, 'bool'));

const branchesOf = (value: Value): number => value.choice?.branches ?? 1;

export function choose(f: Formula, test: Term, whenTrue: Value, whenFalse: Value): Value {
  if (test === TRUE || whenTrue.id === whenFalse.id) return whenTrue;
  if (test === FALSE) return whenFalse;
  const id = f.id('choose', test, whenTrue.id, whenFalse.id);
  const either = <Part>(
    a: Part | undefined,
    b: Part | undefined,
    both: (a: Part, b: Part) => Part,
  ): Part | undefined => (a && b ? both(a, b) : (a ?? b));
  const term =
    (sort: Sort) =>
    (a: Term, b: Term): Term =>
      f.choose(sort, test, a, b);
  const pick = (a: Value, b: Value): Value => choose(f, test, a, b);
  const kinds = KINDS.map(
    (kind) => [kind, term('Bool')(kindIs(whenTrue, kind), kindIs(whenFalse, kind))] as const,
  ).filter(([, holds]) => holds !== FALSE);
  const branches = branchesOf(whenTrue) + branchesOf(whenFalse);
  const isCondition = kinds.every(([kind]) => kind === 'bool' || kind === 'error');
  return {
    id,
    is: Object.fromEntries(kinds),
    bool: either(whenTrue.bool, whenFalse.bool, term('Bool')),
    number: either(whenTrue.number, whenFalse.number, term('Real')),
    string: either(whenTrue.string, whenFalse.string, term('Text')),
    held: either(whenTrue.held, whenFalse.held, (a, b) => () => pick(a(), b())),
    list: either(whenTrue.list, whenFalse.list, (a, b) => ({
      id,
      size: () => term('Real')(a.size(), b.size()),
      at: (index) => pick(a.at(index), b.at(index)),
      some: (each) => term('Bool')(a.some(each), b.some(each)),
    })),
    map: either(whenTrue.map, whenFalse.map, (a, b) => ({
      id,
      size: () => term('Real')(a.size(), b.size()),
      get: (key) => pick(a.get(key), b.get(key)),
      some: (each) => term('Bool')(a.some(each), b.some(each)),
    })),
    choice:
      isCondition || branches > MAX_BRANCHES ? undefined : { test, whenTrue, whenFalse, branches },
  };
}

/** A condition, and the value where it holds. */
export type Case = readonly [test: Term, result: () => Value];

/** The first case whose test holds. A value is made only if its test can hold. */
export function firstOf(f: Formula, cases: readonly Case[], otherwise: () => Value): Value {
  const certain = cases.findIndex(([test]) => test === TRUE);
  const possible = (certain < 0 ? cases : cases.slice(0, certain)).filter(
    ([test]) => test !== FALSE,
  );
  const last = (cases[certain]?.[1] ?? otherwise)();
  return possible.reduceRight((rest, [test, make]) => choose(f, test, make(), rest), last);
}

/** Applies an operation to each combination of branches, while there are few. */
export function onBranches(
  f: Formula,
  values: readonly Value[],
  operate: (values: readonly Value[]) => Value,
): Value {
  const at = values.findIndex(({ choice }) => choice);
  const choice = values[at]?.choice;
  if (!choice || values.reduce((count, value) => count * branchesOf(value), 1) > MAX_BRANCHES)
    return operate(values);
  const withBranch = (branch: Value): Value => onBranches(f, values.with(at, branch), operate);
  return choose(f, choice.test, withBranch(choice.whenTrue), withBranch(choice.whenFalse));
}

/** The value where `test` holds and it is not absent, and otherwise the plain `fallback`. */
export function presentOr(
  f: Formula,
  value: Value,
  fallback: 'absent' | 'error',
  test: Term = TRUE,
): Value {
  if (test === TRUE && fallback === 'absent') return value;
  const kept = f.and(test, f.not(kindIs(value, 'absent')));
  const other = fallback === 'absent' ? ABSENT : ERROR;
  if (kept === TRUE || kept === FALSE || value.constant !== undefined)
    return choose(f, kept, value, other);
  if (value.choice)
    return onBranches(f, [value], ([branch]) => presentOr(f, branch as Value, fallback, test));
  const is: Partial<Record<Kind, Term>> = {};
  for (const kind of KINDS)
    if (kind !== 'absent' && value.is[kind]) is[kind] = f.and(test, kindIs(value, kind));
  is[fallback] = f.or(f.not(kept), is[fallback] ?? FALSE);
  // A derivation tells the value's own errors, and not those that `test` adds.
  return { ...value, id: f.id('present', value.id, test, fallback), is, derivation: undefined };
}
