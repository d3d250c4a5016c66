import { isObject, type JsonObject } from '../../base/json.ts';
import { type JsonSchema, matchesNothing, subjectOf } from '../../model/policy/json-schema.ts';
import { type FieldPath, isAffected } from '../../model/policy/reads.ts';
import type { EntryPoint } from '../../model/schema/policy.ts';
import type { CompiledRequestSchema } from '../../model/snapshot/snapshot.ts';

/** Whether another value at `hidden` could change whether the request matches the Schema. */
export function isReadBySchema(
  { describes, schema }: CompiledRequestSchema,
  entry: EntryPoint,
  request: JsonObject,
  hidden: FieldPath,
): boolean {
  const { entry: own, path, selector } = subjectOf(describes);
  if (own !== entry) return false;
  if (selector && isAffected(selector, hidden)) return true;
  const selected = isObject(request.tool) ? request.tool.name : request.actionType;
  if (selector && selector.value !== selected) return false;
  return isAffected({ path }, hidden) && constrains(schema, hidden.slice(path.length));
}

function constrains(schema: JsonSchema, path: FieldPath): boolean {
  const [key, ...rest] = path;
  // What matches nothing is refused whatever it holds.
  if (matchesNothing(schema)) return false;
  if (key === undefined || schema.enum) return Object.keys(schema).length > 0;
  const { properties = {}, additionalProperties, anyOf = [], referenced } = schema;
  const inner = Object.hasOwn(properties, key) ? properties[key] : additionalProperties;
  if (inner && constrains(inner, rest)) return true;
  return [...anyOf, ...(referenced ? [referenced] : [])].some((part) => constrains(part, path));
}
