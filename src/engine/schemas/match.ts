// Checks requests against the project's Schema documents. This file links one JSON Schema to
// closures, and steps.ts makes each Schema a step that runs before every policy.

import { measureText } from '../../base/fit-text.ts';
import { isObject, type Json } from '../../base/json.ts';
import { pluralize, quote } from '../../base/text.ts';
import { memberOf } from '../../cel/comparison.ts';
import { compileRegex } from '../../cel/regex.ts';
import {
  type Bound,
  type JsonSchema,
  type JsonType,
  jsonTypeOf,
  matchesNothing,
  schemasForSameValue,
} from '../../model/policy/json-schema.ts';
import { invalidSnapshot } from '../load-snapshot.ts';

/** The first thing that is wrong with a value. It never quotes the value. */
export interface Mismatch {
  /** From the outermost step to the innermost. */
  readonly path: readonly (string | number)[];
  /** Completes a sentence that starts with the field's name. */
  readonly complaint: string;
}

export type Matcher = (value: unknown) => Mismatch | undefined;

export interface MatchOptions {
  readonly checksRequired: boolean;
  /** What merged schemas say of the same value. The keys that they declare are not additional. */
  readonly others: readonly JsonSchema[];
}

const MAX_VALUES_SHOWN = 10;

const TYPE_NAMES: Readonly<Record<JsonType, string>> = {
  null: 'null',
  boolean: 'true or false',
  integer: 'a whole number',
  number: 'a number',
  string: 'a string',
  array: 'a list',
  object: 'a map',
};

const here = (complaint: string): Mismatch => ({ path: [], complaint });

const below = (step: string | number, { path, complaint }: Mismatch): Mismatch => ({
  path: [step, ...path],
  complaint,
});

export function linkJsonSchema(schema: JsonSchema, options: MatchOptions): Matcher {
  const matchers = [
    schema.type && linkType(schema.type),
    schema.enum && linkEnum(schema.enum),
    ...linkBounds(schema),
    schema.pattern !== undefined && linkPattern(schema.pattern),
    options.checksRequired && schema.required && linkRequired(schema.required),
    schema.properties && linkProperties(schema.properties, options),
    schema.additionalProperties && linkAdditional(schema, schema.additionalProperties, options),
    schema.items && linkItems(schema.items, options),
    schema.anyOf && linkAnyOf(schema.anyOf, options),
    schema.referenced && linkJsonSchema(schema.referenced, options),
  ].filter((matcher) => typeof matcher === 'function');
  if (matchers.length === 1) return matchers[0] as Matcher;
  return (value) => {
    for (const matcher of matchers) {
      const mismatch = matcher(value);
      if (mismatch) return mismatch;
    }
    return undefined;
  };
}

function hasType(value: unknown, types: readonly JsonType[]): boolean {
  if (types.includes(jsonTypeOf(value))) return true;
  return (Number.isInteger(value) || typeof value === 'bigint') && types.includes('integer');
}

function wrongType(types: readonly JsonType[]): Mismatch {
  if (types.length === 0) return here('is not allowed');
  const ordered = types.toSorted((a, b) => Number(a === 'null') - Number(b === 'null'));
  return here(`must be ${ordered.map((type) => TYPE_NAMES[type]).join(' or ')}`);
}

function linkType(types: readonly JsonType[]): Matcher {
  const mismatch = wrongType(types);
  const [only] = types;
  if (types.length === 1 && only === 'string') {
    return (value) => (typeof value === 'string' ? undefined : mismatch);
  }
  return (value) => (hasType(value, types) ? undefined : mismatch);
}

function linkEnum(values: readonly Json[]): Matcher {
  const isListed = memberOf(values);
  const shown = values.slice(0, MAX_VALUES_SHOWN).map((one) => JSON.stringify(one).slice(0, 60));
  const more = values.length > shown.length ? ` or ${values.length - shown.length} more` : '';
  const mismatch = here(
    `must be ${values.length === 1 ? '' : 'one of '}${shown.join(', ')}${more}`,
  );
  return (value) => (isListed(value) ? undefined : mismatch);
}

/** What a bound is compared with, if the bound is about values of this type. */
type Measure = (value: unknown) => number | bigint | undefined;

const amountOf: Measure = (value) =>
  typeof value === 'number' || typeof value === 'bigint' ? value : undefined;
const itemsOf: Measure = (value) => (Array.isArray(value) ? value.length : undefined);
const keysOf: Measure = (value) => (isObject(value) ? Object.keys(value).length : undefined);
const lengthOf: Measure = (value) =>
  typeof value === 'string' ? measureText(value, 'codePoints') : undefined;

const RELATIONS = {
  'at least': (size: number | bigint, bound: number) => size >= bound,
  'at most': (size: number | bigint, bound: number) => size <= bound,
  'more than': (size: number | bigint, bound: number) => size > bound,
  'less than': (size: number | bigint, bound: number) => size < bound,
};

const BOUNDS: Record<Bound, readonly [Measure, keyof typeof RELATIONS, unit?: string]> = {
  minimum: [amountOf, 'at least'],
  maximum: [amountOf, 'at most'],
  exclusiveMinimum: [amountOf, 'more than'],
  exclusiveMaximum: [amountOf, 'less than'],
  minLength: [lengthOf, 'at least', 'character'],
  maxLength: [lengthOf, 'at most', 'character'],
  minItems: [itemsOf, 'at least', 'item'],
  maxItems: [itemsOf, 'at most', 'item'],
  minProperties: [keysOf, 'at least', 'key'],
  maxProperties: [keysOf, 'at most', 'key'],
};

function linkBounds(schema: JsonSchema): Matcher[] {
  return Object.entries(BOUNDS).flatMap(([keyword, [measure, relation, unit]]): Matcher[] => {
    const bound = schema[keyword as Bound];
    if (bound === undefined) return [];
    const holds = RELATIONS[relation];
    const mismatch = here(
      unit ? `must have ${relation} ${pluralize(bound, unit)}` : `must be ${relation} ${bound}`,
    );
    return [
      (value) => {
        const size = measure(value);
        return size === undefined || holds(size, bound) ? undefined : mismatch;
      },
    ];
  });
}

function linkPattern(pattern: string): Matcher {
  const regex = compileRegex(pattern);
  if (typeof regex === 'string') throw invalidSnapshot(`a schema has a bad pattern: ${regex}`);
  const mismatch = here(`must match the pattern ${quote(pattern)}`);
  return (value) => (typeof value !== 'string' || regex.test(value) ? undefined : mismatch);
}

function linkRequired(names: readonly string[]): Matcher {
  return (value) => {
    if (!isObject(value)) return undefined;
    const missing = names.find((name) => ownValue(value, name) === undefined);
    return missing === undefined ? undefined : below(missing, here('is required'));
  };
}

function ownValue<Value>(map: Readonly<Record<string, Value>>, key: string): Value | undefined {
  return Object.hasOwn(map, key) ? map[key] : undefined;
}

export function optionsWithin(
  options: MatchOptions,
  select: (other: JsonSchema) => JsonSchema | undefined,
): MatchOptions {
  const others = options.others
    .flatMap(schemasForSameValue)
    .flatMap((other) => select(other) ?? []);
  return { ...options, others };
}

function linkProperties(
  properties: NonNullable<JsonSchema['properties']>,
  options: MatchOptions,
): Matcher {
  const linked = Object.entries(properties).map(([key, schema]) => {
    const inner = optionsWithin(options, (other) => ownValue(other.properties ?? {}, key));
    return { key, matcher: linkJsonSchema(schema, inner) };
  });
  return (value) => {
    if (!isObject(value)) return undefined;
    for (const { key, matcher } of linked) {
      const inner = ownValue(value, key);
      const mismatch = inner === undefined ? undefined : matcher(inner);
      if (mismatch) return below(key, mismatch);
    }
    return undefined;
  };
}

/** The caller chose this key, so it is shown only if it looks like the name of a field. */
function shownKey(key: string): string {
  return /^[A-Za-z_][\w-]{0,39}$/.test(key) && !/\d{3}/.test(key) ? key : '…';
}

/** The keys that are not additional ones. */
export function declaredKeys(own: JsonSchema, { others }: MatchOptions): Set<string> {
  const declaring = [own, ...others.flatMap(schemasForSameValue)];
  return new Set(declaring.flatMap(({ properties = {} }) => Object.keys(properties)));
}

function linkAdditional(own: JsonSchema, additional: JsonSchema, options: MatchOptions): Matcher {
  const declared = declaredKeys(own, options);
  const undeclared = here('is not a declared field');
  const matcher = matchesNothing(additional)
    ? () => undeclared
    : linkJsonSchema(additional, { ...options, others: [] });
  return (value) => {
    if (!isObject(value)) return undefined;
    for (const key of Object.keys(value)) {
      const mismatch =
        declared.has(key) || value[key] === undefined ? undefined : matcher(value[key]);
      if (mismatch) return below(shownKey(key), mismatch);
    }
    return undefined;
  };
}

function linkItems(items: JsonSchema, options: MatchOptions): Matcher {
  const matcher = linkJsonSchema(
    items,
    optionsWithin(options, (other) => other.items),
  );
  return (value) => {
    if (!Array.isArray(value)) return undefined;
    for (let at = 0; at < value.length; at++) {
      const mismatch = matcher(value[at]);
      if (mismatch) return below(at, mismatch);
    }
    return undefined;
  };
}

function linkAnyOf(branches: readonly JsonSchema[], options: MatchOptions): Matcher {
  const matchers = branches.map((branch) => linkJsonSchema(branch, options));
  const noType = wrongType([...new Set(branches.flatMap(({ type = [] }) => type))]);
  const noForm = here('matches none of the forms that the schema allows');
  return (value) => {
    // Where only one branch is for values of this type, its complaint is the useful one.
    let result = noType;
    for (const [at, matcher] of matchers.entries()) {
      const mismatch = matcher(value);
      if (!mismatch) return undefined;
      const types = branches[at]?.type;
      if (!types || hasType(value, types)) result = result === noType ? mismatch : noForm;
    }
    return result;
  };
}
