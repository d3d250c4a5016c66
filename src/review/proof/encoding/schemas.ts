import { declaredKeys, type MatchOptions, optionsWithin } from '../../../engine/schemas/match.ts';
import type { ComparisonOperator } from '../../../model/policy/expression.ts';
import type { Bound, JsonSchema, JsonType } from '../../../model/policy/json-schema.ts';
import { type Formula, type Term, TRUE } from '../smt/formula.ts';
import { compareValues, contains, given } from '../values/comparisons.ts';
import { constantValue } from '../values/constants.ts';
import { encodeCall } from '../values/functions.ts';
import {
  isTrue,
  type Kind,
  kindIs,
  type ListValue,
  type MapValue,
  type Value,
} from '../values/value.ts';

const KIND_OF_TYPE: Readonly<Record<JsonType, Kind>> = {
  null: 'null',
  boolean: 'bool',
  integer: 'double',
  number: 'double',
  string: 'string',
  array: 'list',
  object: 'map',
};

const BOUNDS: Readonly<Record<Bound, readonly [Kind, ComparisonOperator]>> = {
  minimum: ['double', '>='],
  maximum: ['double', '<='],
  exclusiveMinimum: ['double', '>'],
  exclusiveMaximum: ['double', '<'],
  minLength: ['string', '>='],
  maxLength: ['string', '<='],
  minItems: ['list', '>='],
  maxItems: ['list', '<='],
  minProperties: ['map', '>='],
  maxProperties: ['map', '<='],
};

/** Whether a part of a request matches, as `linkJsonSchema` decides it. */
export function matchesSchema(
  f: Formula,
  value: Value,
  schema: JsonSchema,
  options: MatchOptions,
): Term {
  const { type, enum: values, pattern, items, anyOf, referenced } = schema;
  const ifKind = (kind: Kind, holds: () => Term): Term =>
    f.not(given(f, kindIs(value, kind), () => f.not(holds())));
  const hasType = (one: JsonType): Term =>
    given(f, kindIs(value, KIND_OF_TYPE[one]), () =>
      one === 'integer' ? f.apply('Bool', 'is_int', value.number as Term) : TRUE,
    );
  const bounds = Object.entries(BOUNDS).map(([keyword, [kind, operator]]) => {
    const bound = schema[keyword as Bound];
    if (bound === undefined) return TRUE;
    const size = kind === 'double' ? value : encodeCall(f, 'size', [value]);
    return ifKind(kind, () => isTrue(f, compareValues(f, operator, size, constantValue(f, bound))));
  });
  const hasPattern = (): Term =>
    isTrue(f, encodeCall(f, 'matches', [value, constantValue(f, pattern)]));
  const hasItems = (own: JsonSchema): Term => {
    const inner = optionsWithin(options, (other) => other.items);
    return f.not((value.list as ListValue).some((one) => f.not(matchesSchema(f, one, own, inner))));
  };
  return f.and(
    type ? f.or(...type.map(hasType)) : TRUE,
    values ? contains(f, constantValue(f, values), value) : TRUE,
    ...bounds,
    pattern === undefined ? TRUE : ifKind('string', hasPattern),
    items ? ifKind('list', () => hasItems(items)) : TRUE,
    ifKind('map', () => matchesKeys(f, value.map as MapValue, schema, options)),
    anyOf ? f.or(...anyOf.map((branch) => matchesSchema(f, value, branch, options))) : TRUE,
    referenced ? matchesSchema(f, value, referenced, options) : TRUE,
  );
}

function matchesKeys(f: Formula, map: MapValue, schema: JsonSchema, options: MatchOptions): Term {
  const { properties = {}, required = [], additionalProperties: additional } = schema;
  const isAbsent = (key: string): Term => kindIs(map.get(key), 'absent');
  const declared = Object.entries(properties).map(([key, own]) => {
    const inner = optionsWithin(options, ({ properties: theirs = {} }) =>
      Object.hasOwn(theirs, key) ? theirs[key] : undefined,
    );
    return f.or(isAbsent(key), matchesSchema(f, map.get(key), own, inner));
  });
  const hasStrayKey = (own: JsonSchema): Term => {
    const keys = constantValue(f, [...declaredKeys(schema, options)]);
    return map.some((key, value) =>
      f.not(f.or(contains(f, keys, key), matchesSchema(f, value, own, { ...options, others: [] }))),
    );
  };
  return f.and(
    ...(options.checksRequired ? required.map((key) => f.not(isAbsent(key))) : []),
    ...declared,
    additional ? f.not(hasStrayKey(additional)) : TRUE,
  );
}
