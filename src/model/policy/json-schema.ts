import type { Json } from '../../base/json.ts';
import type { EntryPoint } from '../schema/policy.ts';
import type { Described } from '../schema/request-schema.ts';

export const JSON_TYPES = [
  'null',
  'boolean',
  'integer',
  'number',
  'string',
  'array',
  'object',
] as const;

export type JsonType = (typeof JSON_TYPES)[number];

export const NUMBER_BOUNDS = [
  'minimum',
  'maximum',
  'exclusiveMinimum',
  'exclusiveMaximum',
] as const;

export const SIZE_BOUNDS = [
  'minLength',
  'maxLength',
  'minItems',
  'maxItems',
  'minProperties',
  'maxProperties',
] as const;

export type Bound = (typeof NUMBER_BOUNDS)[number] | (typeof SIZE_BOUNDS)[number];

/**
 * A JSON Schema as a snapshot stores it: only the keywords that are checked, with each `$ref`
 * written out and `const` as an `enum`. `true` is `{}`, and `false` is `{ type: [] }`.
 */
export interface JsonSchema extends Readonly<Partial<Record<Bound, number>>> {
  readonly type?: readonly JsonType[];
  readonly enum?: readonly Json[];
  readonly pattern?: string;
  readonly properties?: Readonly<Record<string, JsonSchema>>;
  readonly required?: readonly string[];
  readonly additionalProperties?: JsonSchema;
  readonly items?: JsonSchema;
  readonly anyOf?: readonly JsonSchema[];
  /** The target of a `$ref` that had other keywords beside it. Both must hold. */
  readonly referenced?: JsonSchema;
}

export const matchesNothing = ({ type }: JsonSchema): boolean => type?.length === 0;

/** An integer too large for a double is read as a bigint. */
export function jsonTypeOf(value: unknown): Exclude<JsonType, 'integer'> {
  if (value === null) return 'null';
  if (Array.isArray(value)) return 'array';
  return typeof value === 'bigint' ? 'number' : (typeof value as 'string');
}

/** Where in which requests the described value is. */
export interface SchemaSubject {
  readonly entry: EntryPoint;
  readonly path: readonly string[];
  /** The schema is only for requests in which this field has this value. */
  readonly selector?: { readonly path: readonly string[]; readonly value: string };
}

export const TOOL_NAME: readonly string[] = ['tool', 'name'];
export const TOOL_ARGS: readonly string[] = ['tool', 'args'];

export function subjectOf(describes: Described): SchemaSubject {
  if (describes === 'metadata') return { entry: 'enforce', path: ['metadata'] };
  if ('tool' in describes) {
    return {
      entry: 'enforce',
      path: TOOL_ARGS,
      selector: { path: TOOL_NAME, value: describes.tool },
    };
  }
  const selector = { path: ['action', 'type'], value: describes.actionType };
  return { entry: 'dispatch', path: ['action', 'payload'], selector };
}

/** Schemas that describe the same thing are merged. Each group keeps the order of `schemas`. */
export function groupBySubject<Schema extends { readonly describes: Described }>(
  schemas: Iterable<Schema>,
): Map<string, Schema[]> {
  const groups = new Map<string, Schema[]>();
  for (const schema of schemas) {
    const key = JSON.stringify(schema.describes);
    const group = groups.get(key) ?? [];
    group.push(schema);
    groups.set(key, group);
  }
  return groups;
}

/** How a decision names the schema that a request did not match. */
export const SCHEMA_PREFIX = 'schema/';

/** A schema, and those that it names for the same value in `anyOf` and `$ref`. */
export function schemasForSameValue(schema: JsonSchema): JsonSchema[] {
  const inner = [...(schema.anyOf ?? []), ...(schema.referenced ? [schema.referenced] : [])];
  return [schema, ...inner.flatMap(schemasForSameValue)];
}
