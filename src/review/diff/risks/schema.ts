import { isDeepStrictEqual } from 'node:util';
import {
  groupBySubject,
  type JsonSchema,
  schemasForSameValue,
} from '../../../model/policy/json-schema.ts';
import type { CompiledRequestSchema, SnapshotContent } from '../../../model/snapshot/snapshot.ts';
import { normalizeDocument } from '../normalize.ts';
import { onBothSides, type RiskRules } from './rule.ts';

function describeSubject({ describes }: CompiledRequestSchema): string {
  if (describes === 'metadata') return 'metadata';
  return 'tool' in describes
    ? `the tool ${describes.tool}`
    : `the action type ${describes.actionType}`;
}

/** A key that a merged schema declares is not an additional one, so here it is declared too. */
function withKeysDeclaredBy(merged: readonly JsonSchema[], schema: JsonSchema): JsonSchema {
  if (merged.length === 0) return schema;
  const others = merged.flatMap(schemasForSameValue);
  const { properties = {}, additionalProperties, items, anyOf, referenced } = schema;
  const declared = others.flatMap((other) => Object.entries(other.properties ?? {}));
  const own = Object.entries(properties).map(([key, inner]) => [
    key,
    withKeysDeclaredBy(
      declared.flatMap(([name, other]) => (name === key ? other : [])),
      inner,
    ),
  ]);
  const open = additionalProperties ? declared.map(([key]) => [key, {}]) : [];
  const all = [...open, ...own];
  return {
    ...schema,
    properties: all.length > 0 ? Object.fromEntries(all) : schema.properties,
    items:
      items &&
      withKeysDeclaredBy(
        others.flatMap((other) => other.items ?? []),
        items,
      ),
    anyOf: anyOf?.map((branch) => withKeysDeclaredBy(merged, branch)),
    referenced: referenced && withKeysDeclaredBy(merged, referenced),
  };
}

/** What each Schema checks by itself, given those that it is merged with. */
function effectiveSchemas({
  schemas = [],
}: SnapshotContent): Map<CompiledRequestSchema, JsonSchema> {
  return new Map(
    [...groupBySubject(schemas).values()].flatMap((group) =>
      group.map((one) => {
        const others = group.filter((other) => other !== one).map(({ schema }) => schema);
        return [one, withKeysDeclaredBy(others, one.schema)] as const;
      }),
    ),
  );
}

function isSame(...schemas: [JsonSchema | undefined, JsonSchema | undefined]): boolean {
  // JSON drops the keywords that are undefined.
  const [one, other] = schemas.map((schema) =>
    normalizeDocument('Schema', JSON.parse(JSON.stringify({ schema }))),
  );
  return isDeepStrictEqual(one, other);
}

export const schemaRules: RiskRules<CompiledRequestSchema> = (sides) => {
  const [earlier, current] = [effectiveSchemas(sides.before), effectiveSchemas(sides.after)];
  return {
    'schema-removed': ({ before, after }) =>
      before &&
      !after &&
      !sides.clearance.clearsSchema({ before }) &&
      `is removed, and no longer checks ${describeSubject(before)}`,
    'schema-loosened': onBothSides((was, is) => {
      if (sides.clearance.clearsSchema({ before: was, after: is })) return undefined;
      if (!isDeepStrictEqual(was.describes, is.describes))
        return `no longer checks ${describeSubject(was)}`;
      const findings = [
        was.action === 'block' && is.action === 'warn' && 'is softened from block to warn',
        !isSame(earlier.get(was), current.get(is)) && `may accept more for ${describeSubject(is)}`,
      ];
      return findings.filter(Boolean).join('; ');
    }),
  };
};
