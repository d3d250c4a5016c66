import { CelError } from '../../../cel/error.ts';
import { Frame } from '../../../cel/frame.ts';
import { LOWERED_FUNCTIONS } from '../../../cel/functions/functions.ts';
import { Linker } from '../../../cel/link.ts';
import { Timestamp } from '../../../cel/values.ts';
import type { Expression } from '../../../model/policy/expression.ts';
import { FALSE, type Formula, realTerm, type Term, TRUE } from '../smt/formula.ts';
import { literalPattern, type Pattern, parseRegex } from '../smt/parse-regex.ts';
import { ANY_TEXT, type CaseFold, sequenceOf } from '../smt/regex.ts';
import { Texts } from '../smt/texts.ts';
import { encodeArithmetic, timestampAt } from './arithmetic.ts';
import { textMatches } from './comparisons.ts';
import { constantValue } from './constants.ts';
import { OpaqueOperations } from './opaque.ts';
import { ANY_VALUE, type Domain } from './unknowns.ts';
import {
  boolValue,
  type Case,
  ERROR,
  firstOf,
  isTrue,
  KINDS,
  type Kind,
  kindIn,
  kindIs,
  numberValue,
  onBranches,
  optionalValue,
  presentOr,
  type Value,
} from './value.ts';

type ExactCases = (f: Formula, args: readonly Value[], opaque: () => Value) => Case[];

/** No list or text of a request that is within the limits is longer. */
const MAX_SIZE = 2 ** 30;

/** Given arguments of the right types, these never fail. */
const NEVER_FAILS =
  /^(trim|lowerAscii|upperAscii|contains|startsWith|endsWith|size|type|isIP|isCIDR|isURL|path\.\w+|sets\.\w+|getHostname|getScheme)$/;

const CALENDAR_RANGES = new Map(
  Object.entries({
    getFullYear: [0, 10_000],
    getMonth: [0, 11],
    getDate: [1, 31],
    getDayOfMonth: [0, 30],
    getDayOfWeek: [0, 6],
    getDayOfYear: [0, 365],
    getHours: [0, 23],
    getMinutes: [0, 59],
    getSeconds: [0, 59],
    getMilliseconds: [0, 999],
  } as const),
);

const functions = new Map<string, (frame: Frame) => unknown>();

/** Calls the engine's own function. */
function callFunction(name: string, args: readonly unknown[]): unknown {
  const key = `${args.length} ${name}`;
  let run = functions.get(key);
  if (!run) {
    const reads = args.map((_, at): Expression => ({ kind: 'field', path: [String(at)] }));
    run = new Linker().value({ kind: 'call', name, args: reads });
    functions.set(key, run);
  }
  return run(new Frame({ ...args }));
}

function textTest(patternOf: (text: string) => Pattern | undefined, name?: string): ExactCases {
  return (f, [text, other]) => {
    if (!text?.string || !other?.string) return [];
    const areTexts = f.and(kindIs(text, 'string'), kindIs(other, 'string'));
    if (typeof other.constant !== 'string') {
      const texts = [text.string, other.string] as const;
      const related = (): Value =>
        boolValue(
          f,
          Texts.of(f).relate(name as string, texts, patternOf as (text: string) => Pattern),
        );
      return name ? [[areTexts, related]] : [];
    }
    const pattern = patternOf(other.constant);
    return pattern ? [[areTexts, () => boolValue(f, textMatches(f, text, pattern))]] : [];
  };
}

function searchPattern(source: string): Pattern | undefined {
  const pattern =
    callFunction('matches', ['', source]) instanceof CelError ? undefined : parseRegex(source);
  return pattern ? sequenceOf(ANY_TEXT, pattern, ANY_TEXT) : undefined;
}

function caseFold(fold: CaseFold): ExactCases {
  return (_, [text], opaque) =>
    text?.string
      ? [
          [
            kindIs(text, 'string'),
            () => ({
              ...opaque(),
              folded: { text: text.folded?.text ?? (text.string as Term), fold },
            }),
          ],
        ]
      : [];
}

const size: ExactCases = (f, args) => {
  const [value] = args as [Value];
  const count = (term: Term): Value => numberValue(f, 'int', term, MAX_SIZE);
  return [
    [
      kindIs(value, 'string'),
      () => count(Texts.of(f).length(value.folded?.text ?? (value.string as Term))),
    ],
    [kindIs(value, 'list'), () => count(value.list?.size() as Term)],
    [kindIs(value, 'map'), () => count(value.map?.size() as Term)],
  ];
};

/** Where a number is small enough for an int and a double to be the same. */
function isSafe(f: Formula, value: Value, kind: Kind): Term {
  const { number } = value;
  if (!number) return FALSE;
  const limit = Number.MAX_SAFE_INTEGER;
  return f.and(
    kindIs(value, kind),
    f.less(realTerm(-limit), number),
    f.less(number, realTerm(limit)),
  );
}

const floorOf = (f: Formula, real: Term): Term =>
  f.apply('Real', 'to_real', f.apply('Int', 'to_int', real));

const toInt: ExactCases = (f, args) => {
  const [value] = args as [Value];
  const number = value.number as Term;
  const negated = (term: Term): Term => f.apply('Real', '-', term);
  const truncated = (): Term =>
    f.choose(
      'Real',
      f.less(number, realTerm(0)),
      negated(floorOf(f, negated(number))),
      floorOf(f, number),
    );
  return [
    [kindIs(value, 'int'), () => presentOr(f, value, 'error')],
    [isSafe(f, value, 'double'), () => numberValue(f, 'int', truncated(), Number.MAX_SAFE_INTEGER)],
    [kindIs(value, 'timestamp'), () => numberValue(f, 'int', floorOf(f, number), 2 ** 38)],
  ];
};

/** A value of each kind, whose type the engine can tell. */
const SAMPLES: readonly (readonly [Kind, unknown])[] = [
  ['null', null],
  ['bool', true],
  ['double', 0],
  ['nan', 0],
  ['int', 0n],
  ['string', ''],
  ['list', []],
  ['map', {}],
];

const EXACT: ReadonlyMap<string, ExactCases> = new Map(
  Object.entries({
    contains: textTest((text) => sequenceOf(ANY_TEXT, literalPattern(text), ANY_TEXT), 'contains'),
    startsWith: textTest((text) => sequenceOf(literalPattern(text), ANY_TEXT), 'startsWith'),
    endsWith: textTest((text) => sequenceOf(ANY_TEXT, literalPattern(text)), 'endsWith'),
    matches: textTest(searchPattern),
    lowerAscii: caseFold('lower'),
    upperAscii: caseFold('upper'),
    size,
    int: toInt,
    dyn: (_, [value]) => [[TRUE, () => value as Value]],
    string: (_, [value]) => [[kindIs(value as Value, 'string'), () => value as Value]],
    double: (f, [value]) => [
      [kindIn(f, value as Value, 'double', 'nan'), () => value as Value],
      [isSafe(f, value as Value, 'int'), () => numberValue(f, 'double', value?.number as Term)],
    ],
    timestamp: (f, [value]) => [
      [kindIs(value as Value, 'timestamp'), () => value as Value],
      [kindIs(value as Value, 'int'), () => timestampAt(f, value?.number as Term)],
    ],
    type: (f, [value]) =>
      SAMPLES.map(([kind, sample]) => [
        kindIs(value as Value, kind),
        () => constantValue(f, callFunction('type', [sample])),
      ]),
    'optional.of': (f, [value]) => [
      [f.not(kindIs(value as Value, 'error')), () => optionalValue(f, value as Value)],
    ],
    hasValue: (f, [value]) => [
      [
        kindIs(value as Value, 'optional'),
        () => boolValue(f, f.not(kindIs(value?.held?.() as Value, 'absent'))),
      ],
    ],
    value: (f, [value]) => [
      [kindIs(value as Value, 'optional'), () => presentOr(f, value?.held?.() as Value, 'error')],
    ],
  } satisfies Record<string, ExactCases>),
);

/** A call whose arguments are all evaluated first. */
export function encodeCall(f: Formula, name: string, values: readonly Value[]): Value {
  return onBranches(f, values, (args) => {
    if (args.every(({ constant }) => constant !== undefined)) {
      return constantValue(
        f,
        callFunction(
          name,
          args.map(({ constant }) => constant),
        ),
      );
    }
    const opaque = (): Value => opaqueCall(f, name, args);
    const cases = (EXACT.get(name) ?? ((...parts) => encodeArithmetic(name, ...parts)))(
      f,
      args,
      opaque,
    );
    const accepted = acceptsKinds(f, name, args);
    const isLeft = f.and(accepted, ...cases.map(([test]) => f.not(test)));
    return firstOf(f, [...cases, [isLeft, opaque]], () => ERROR);
  });
}

const overloadsOf = (name: string, count: number) =>
  (LOWERED_FUNCTIONS.get(name) ?? []).filter(({ parameters }) => parameters.length === count);

function acceptsKinds(f: Formula, name: string, args: readonly Value[]): Term {
  const fits = (value: Value, parameter: string): Term => {
    if (parameter === 'any') return f.not(kindIs(value, 'error'));
    return kindIn(f, value, 'other', ...kindsOf(parameter));
  };
  return f.or(
    ...overloadsOf(name, args.length).map(({ parameters }) =>
      f.and(...args.map((arg, at) => fits(arg, parameters[at] as string))),
    ),
  );
}

function kindsOf(celKind: string): readonly Kind[] {
  if (celKind === 'dyn') return ANY_VALUE.kinds;
  if (celKind === 'double') return ['double', 'nan'];
  return [KINDS.find((kind) => kind === celKind) ?? 'other'];
}

/** Only for a part of a timestamp in a zone that exists. A Variable may name one that does not. */
function calendarRangeOf(name: string, [time, ...rest]: readonly Value[]) {
  const range = CALENDAR_RANGES.get(name);
  if (!range || !time?.is.timestamp || time.is.duration || time.is.other) return undefined;
  const zone = rest.map(({ constant }) => constant);
  if (zone.includes(undefined)) return undefined;
  return callFunction(name, [new Timestamp(0n), ...zone]) instanceof CelError ? undefined : range;
}

function opaqueCall(f: Formula, name: string, args: readonly Value[]): Value {
  const possible = overloadsOf(name, args.length).filter(({ parameters }) =>
    args.every(
      (arg, at) =>
        parameters[at] === 'any' ||
        kindIn(f, arg, 'other', ...kindsOf(parameters[at] as string)) !== FALSE,
    ),
  );
  const range = calendarRangeOf(name, args);
  const canFail = !(range || NEVER_FAILS.test(name)) || args.some(({ is }) => is.other);
  const kinds = [...new Set(possible.flatMap(({ result }) => kindsOf(result)))];
  const domain: Domain = { kinds: canFail ? [...kinds, 'error'] : kinds };
  const result = OpaqueOperations.of(f).apply(name, args, domain, (values) =>
    callFunction(name, values),
  );
  relateRanges(f, name, args, result);
  if (!range) return result;
  const number = result.number as Term;
  f.assert(f.not(f.or(f.less(number, realTerm(range[0])), f.less(realTerm(range[1]), number))));
  return { ...result, magnitude: range[1] };
}

/** Where the constant of these is, and the function that tells whether one such holds another. */
const RANGE_TESTS = new Map<
  string,
  { readonly at: number; holds(outer: unknown, inner: unknown): unknown }
>([
  ['containsIP', { at: 0, holds: (outer, inner) => callFunction('containsCIDR', [outer, inner]) }],
  ['path.within', { at: 1, holds: (outer, inner) => callFunction('path.within', [inner, outer]) }],
]);

/** What is in a narrower network or folder is in a wider one, so narrowing one can be proved. */
function relateRanges(f: Formula, name: string, args: readonly Value[], result: Value): void {
  const test = RANGE_TESTS.get(name);
  const range = test && args[test.at]?.constant;
  if (!test || range === undefined) return;
  const others = f.memo(['ranges', name, args[1 - test.at]?.id], () => new Map<Value, unknown>());
  if (others.has(result)) return;
  for (const [other, otherRange] of others) {
    f.assert(f.equal(kindIs(result, 'error'), kindIs(other, 'error')));
    if (test.holds(range, otherRange) === true)
      f.assert(f.implies(isTrue(f, other), isTrue(f, result)));
    if (test.holds(otherRange, range) === true)
      f.assert(f.implies(isTrue(f, result), isTrue(f, other)));
  }
  others.set(result, range);
}
