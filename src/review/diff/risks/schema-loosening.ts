import { isDeepStrictEqual } from 'node:util';
import { linkJsonSchema } from '../../../engine/schemas/match.ts';
import {
  type JsonSchema,
  type JsonType,
  matchesNothing,
} from '../../../model/policy/json-schema.ts';

/** How many pairs of schemas a proof may try. Past that, nothing is proved. */
const MAX_STEPS = 200_000;

type Keyword = keyof JsonSchema;

/** A keyword of the old schema that the new one may not uphold. */
export interface Loosening {
  readonly path: readonly string[];
  readonly keyword: string;
}

const NUMBERS: readonly JsonType[] = ['number', 'integer'];

/** The types of value that a keyword is about. The others are about all. */
const TYPES_OF: Partial<Record<Keyword, readonly JsonType[]>> = {
  minimum: NUMBERS,
  maximum: NUMBERS,
  exclusiveMinimum: NUMBERS,
  exclusiveMaximum: NUMBERS,
  minLength: ['string'],
  maxLength: ['string'],
  pattern: ['string'],
  minItems: ['array'],
  maxItems: ['array'],
  items: ['array'],
  minProperties: ['object'],
  maxProperties: ['object'],
  required: ['object'],
  properties: ['object'],
  additionalProperties: ['object'],
};

/** For the keywords that hold no schema. */
function upholds(keyword: Keyword, was: JsonSchema, is: JsonSchema): boolean {
  const bound = was[keyword] as number;
  const { minimum = -Infinity, exclusiveMinimum = -Infinity } = is;
  const { maximum = Infinity, exclusiveMaximum = Infinity } = is;
  switch (keyword) {
    case 'type': {
      const types = was.type?.includes('number') ? [...was.type, 'integer'] : was.type;
      return is.type?.every((type) => types?.includes(type)) ?? false;
    }
    case 'minimum':
      return Math.max(minimum, exclusiveMinimum) >= bound;
    case 'maximum':
      return Math.min(maximum, exclusiveMaximum) <= bound;
    case 'exclusiveMinimum':
      return minimum > bound || exclusiveMinimum >= bound;
    case 'exclusiveMaximum':
      return maximum < bound || exclusiveMaximum <= bound;
    case 'minLength':
    case 'minItems':
    case 'minProperties':
      return (is[keyword] ?? 0) >= bound;
    case 'maxLength':
    case 'maxItems':
    case 'maxProperties':
      return (is[keyword] ?? Infinity) <= bound;
    case 'required':
      return was.required?.every((key) => is.required?.includes(key)) ?? true;
    default:
      return isDeepStrictEqual(was[keyword], is[keyword]);
  }
}

/** Undefined only if the old schema surely accepts every value that the new one does. */
export function findLoosening(old: JsonSchema, next: JsonSchema): Loosening | undefined {
  let steps = 0;
  type Path = Loosening['path'];

  const compare = (was: JsonSchema, is: JsonSchema, path: Path): Loosening | undefined => {
    if (isDeepStrictEqual(was, is)) return undefined;
    const keywords = (Object.keys(was) as Keyword[]).filter((one) => was[one] !== undefined);
    return firstOf(keywords, (keyword) => compareKeyword(keyword, was, is, path));
  };

  const compareKeyword = (
    keyword: Keyword,
    was: JsonSchema,
    is: JsonSchema,
    path: Path,
  ): Loosening | undefined => {
    if (++steps > MAX_STEPS) return { path, keyword };
    const types = TYPES_OF[keyword];
    if (matchesNothing(is) || (types && is.type?.every((type) => !types.includes(type))))
      return undefined;
    if (is.enum && acceptsAll(was, is.enum)) return undefined;
    const found = compareOwn(keyword, was, is, path);
    if (!found) return undefined;
    const holdsIn = (part: JsonSchema): boolean => !compareKeyword(keyword, was, part, path);
    return (is.referenced && holdsIn(is.referenced)) || is.anyOf?.every(holdsIn)
      ? undefined
      : found;
  };

  const compareOwn = (
    keyword: Keyword,
    was: JsonSchema,
    is: JsonSchema,
    path: Path,
  ): Loosening | undefined => {
    const here = { path, keyword };
    const [before, after] = [was, is].map(
      ({ properties = {} }) => new Map(Object.entries(properties)),
    ) as [Keys, Keys];
    const others = is.additionalProperties ?? {};
    switch (keyword) {
      case 'properties':
        return firstOf(before, ([key, inner]) =>
          compare(inner, after.get(key) ?? others, [...path, key]),
        );
      case 'additionalProperties': {
        const acceptsMore = (inner: JsonSchema): boolean =>
          !!compare(was.additionalProperties ?? {}, inner, path);
        if (acceptsMore(others)) return here;
        const added = [...after].find(([key, inner]) => !before.has(key) && acceptsMore(inner));
        return added && { path: [...path, added[0]], keyword };
      }
      case 'items':
        return compare(was.items ?? {}, is.items ?? {}, path);
      case 'referenced':
        return compare(was.referenced ?? {}, is, path);
      case 'anyOf':
        return was.anyOf?.some((branch) => !compare(branch, is, path)) ? undefined : here;
      default:
        return upholds(keyword, was, is) ? undefined : here;
    }
  };

  return compare(old, next, []);
}

type Keys = Map<string, JsonSchema>;

function acceptsAll(schema: JsonSchema, values: readonly unknown[]): boolean {
  const mismatchOf = linkJsonSchema(schema, { checksRequired: true, others: [] });
  return values.every((value) => !mismatchOf(value));
}

function firstOf<Item>(
  items: Iterable<Item>,
  find: (item: Item) => Loosening | undefined,
): Loosening | undefined {
  for (const item of items) {
    const found = find(item);
    if (found) return found;
  }
  return undefined;
}
