import { canonicalJson } from '../../base/canonical-json.ts';
import { isObject, type Json } from '../../base/json.ts';
import { quote, suggest } from '../../base/text.ts';
import type { Problem } from '../diagnostic.ts';
import { type JsonSchema, type JsonType, jsonTypeOf, matchesNothing } from './json-schema.ts';

/** JSON's types, by the names that CEL has for them. */
export type JsonKind = 'null' | 'bool' | 'double' | 'string' | 'list' | 'map';

export interface DeclaredKeys {
  readonly shapes: ReadonlyMap<string, JsonShape>;
  /** These are sure to be there. */
  readonly required: ReadonlySet<string>;
  /** Of any other key. Without it, reading another key is a mistake. */
  readonly others?: JsonShape | undefined;
}

/** What the compiler knows of a JSON value, from a Schema or from the value of a Variable. */
export interface JsonShape {
  readonly kinds: readonly JsonKind[];
  /** It is one of these. */
  readonly values?: readonly Json[] | undefined;
  /** If it is a map. Without them, it may have any key. */
  readonly keys?: DeclaredKeys | undefined;
  /** If it is a list. */
  readonly items?: JsonShape | undefined;
}

export const ANY_SHAPE: JsonShape = { kinds: ['null', 'bool', 'double', 'string', 'list', 'map'] };

const KIND_OF_TYPE: Readonly<Record<JsonType, JsonKind>> = {
  null: 'null',
  boolean: 'bool',
  integer: 'double',
  number: 'double',
  string: 'string',
  array: 'list',
  object: 'map',
};

const BARE_SHAPES = new Map(ANY_SHAPE.kinds.map((kind) => [kind, { kinds: [kind] }]));
const NO_KEYS: DeclaredKeys = { shapes: new Map(), required: new Set() };
const OPEN_KEYS: DeclaredKeys = { ...NO_KEYS, others: ANY_SHAPE };

export function jsonKindOf(value: unknown): JsonKind {
  return KIND_OF_TYPE[jsonTypeOf(value)];
}

const KIND_NAMES: Readonly<Record<JsonKind, string>> = {
  null: 'null',
  bool: 'a boolean',
  double: 'a number',
  string: 'a string',
  list: 'a list',
  map: 'a map',
};

export function describeKinds(kinds: readonly JsonKind[]): string {
  return kinds.map((kind) => KIND_NAMES[kind]).join(' or ') || 'not allowed';
}

export function shapeOfValue(value: Json): JsonShape {
  if (Array.isArray(value))
    return { kinds: ['list'], items: unionOfShapes(value.map(shapeOfValue)) };
  if (!isObject(value)) return BARE_SHAPES.get(jsonKindOf(value)) as JsonShape;
  const shapes = new Map(
    Object.entries(value).map(([key, inner]) => [key, shapeOfValue(inner as Json)]),
  );
  return { kinds: ['map'], keys: { shapes, required: new Set(shapes.keys()) } };
}

/** `required` says that a key is there only if a request without it is refused before. */
export function shapeOfSchema(schema: JsonSchema, isRequiredEnforced: boolean): JsonShape {
  const inner = (one: JsonSchema): JsonShape => shapeOfSchema(one, isRequiredEnforced);
  const { type, enum: values, properties, required, additionalProperties: others } = schema;
  const kinds = ANY_SHAPE.kinds.filter(
    (kind) =>
      (type?.some((one) => KIND_OF_TYPE[one] === kind) ?? true) &&
      (values?.some((one) => jsonKindOf(one) === kind) ?? true),
  );
  const saysKeys = Boolean(
    properties || required || others || (type?.includes('object') && !values),
  );
  const keys: DeclaredKeys = {
    shapes: new Map([
      ...(required ?? []).map((key) => [key, ANY_SHAPE] as const),
      ...Object.entries(properties ?? {}).map(([key, one]) => [key, inner(one)] as const),
    ]),
    required: new Set(isRequiredEnforced ? required : []),
    others: others && !matchesNothing(others) ? inner(others) : undefined,
  };
  const own = {
    kinds,
    values,
    keys: saysKeys ? keys : undefined,
    items: schema.items && inner(schema.items),
  };
  const more = [
    schema.referenced && inner(schema.referenced),
    unionOfShapes(schema.anyOf?.map(inner) ?? []),
  ];
  return more.filter((one) => one !== undefined).reduce(mergeShapes, own);
}

function eitherOrBoth<T>(
  a: T | undefined,
  b: T | undefined,
  both: (a: T, b: T) => T,
): T | undefined {
  return a && b ? both(a, b) : (a ?? b);
}

/** Of a value that has both shapes. It has the keys that either declares. */
export function mergeShapes(a: JsonShape, b: JsonShape): JsonShape {
  return {
    kinds: a.kinds.filter((kind) => b.kinds.includes(kind)),
    values: eitherOrBoth(a.values, b.values, (left, right) => {
      const allowed = new Set(right.map(canonicalJson));
      return left.filter((value) => allowed.has(canonicalJson(value)));
    }),
    items: eitherOrBoth(a.items, b.items, mergeShapes),
    keys: eitherOrBoth(a.keys, b.keys, (left, right) => {
      const shapes = new Map(left.shapes);
      for (const [key, shape] of right.shapes) {
        shapes.set(key, eitherOrBoth(shapes.get(key), shape, mergeShapes) as JsonShape);
      }
      const required = new Set([...left.required, ...right.required]);
      return { shapes, required, others: eitherOrBoth(left.others, right.others, mergeShapes) };
    }),
  };
}

/** Of a value that has one of these shapes. Undefined if there are none. */
export function unionOfShapes(all: readonly JsonShape[]): JsonShape | undefined {
  const shapes = [...new Set(all)];
  if (shapes.length <= 1) return shapes[0];
  const having = (kind: JsonKind): JsonShape[] =>
    shapes.filter(({ kinds }) => kinds.includes(kind));
  const isListed = shapes.every(
    ({ kinds, values }) => values || kinds.every((one) => one === 'null'),
  );
  const maps = having('map');
  return {
    kinds: ANY_SHAPE.kinds.filter((kind) => having(kind).length > 0),
    values: isListed ? shapes.flatMap(({ values = [null] }) => values) : undefined,
    items: unionOfShapes(having('list').map(({ items = ANY_SHAPE }) => items)),
    keys: maps.some(({ keys }) => keys)
      ? unionOfKeys(maps.map(({ keys = OPEN_KEYS }) => keys))
      : undefined,
  };
}

function unionOfKeys(all: readonly DeclaredKeys[]): DeclaredKeys {
  const others = unionOfShapes(all.flatMap((keys) => keys.others ?? []));
  const found = new Map<string, JsonShape[]>();
  for (const { shapes } of all) {
    for (const [key, shape] of shapes) {
      if (!found.has(key)) found.set(key, []);
      found.get(key)?.push(shape);
    }
  }
  const shapeOf = (own: JsonShape[]): JsonShape =>
    unionOfShapes(others && own.length < all.length ? [...own, others] : own) as JsonShape;
  return {
    shapes: new Map(Array.from(found, ([key, own]) => [key, shapeOf(own)])),
    required: new Set(
      [...(all[0]?.required ?? [])].filter((key) => all.every((one) => one.required.has(key))),
    ),
    others,
  };
}

/** Adds the keys of `set` that the shape does not declare, as ones that may be absent. */
export function withKeysOf(set: Json, shape: JsonShape): JsonShape {
  const { keys } = shape;
  if (!keys || !isObject(set)) return shape;
  const shapes = new Map(keys.shapes);
  for (const [key, value] of Object.entries(set) as [string, Json][]) {
    const known = shapes.get(key);
    if (!known && keys.others) continue;
    // The request may send the key too, and no schema says with what.
    shapes.set(
      key,
      withKeysOf(value, known ?? (isObject(value) ? { kinds: ['map'], keys: NO_KEYS } : ANY_SHAPE)),
    );
  }
  return { ...shape, keys: { ...keys, shapes } };
}

/** Undefined if the key is not declared. */
export function shapeOfKey({ keys }: JsonShape, key: string): JsonShape | undefined {
  return keys ? (keys.shapes.get(key) ?? keys.others) : ANY_SHAPE;
}

const MAX_NAMES_SHOWN = 20;

function listed(names: readonly string[]): string {
  const more = names.length > MAX_NAMES_SHOWN ? ', …' : '';
  return names.slice(0, MAX_NAMES_SHOWN).join(', ') + more;
}

export function undeclaredKey({ keys }: JsonShape, key: string): Problem {
  const names = [...(keys?.shapes.keys() ?? [])];
  const otherwise =
    names.length > 0
      ? `declare it, or use one of ${listed(names)}`
      : 'declare it, or allow any key with additionalProperties: true';
  return {
    code: 'unknown-field',
    message: `unknown field ${quote(key)}`,
    help: suggest(key, names, otherwise),
  };
}

/** The problem with comparing a value of this shape to a constant that its `enum` lacks. */
export function outsideEnum({ values }: JsonShape, constant: Json): Problem | undefined {
  const text = canonicalJson(constant);
  const allowed = values?.map(canonicalJson);
  if (!allowed || allowed.includes(text)) return undefined;
  const texts = values?.filter((value) => typeof value === 'string') ?? [];
  const otherwise = `the schema allows ${listed([...new Set(allowed)])}`;
  return {
    code: 'invalid-value',
    message: `${text.slice(0, 80)} is not among the values of this field`,
    help: typeof constant === 'string' ? suggest(constant, texts, otherwise) : otherwise,
  };
}

/** The same for the strings of a list, which may be long. */
export function firstOutsideEnum(shape: JsonShape, list: unknown): Problem | undefined {
  if (!shape.values || !Array.isArray(list)) return undefined;
  const allowed = new Set(shape.values);
  const stray = list.find((item) => typeof item === 'string' && !allowed.has(item));
  return stray === undefined ? undefined : outsideEnum(shape, stray);
}
