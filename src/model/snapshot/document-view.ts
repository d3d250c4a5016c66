import { isObject, type Json, type JsonObject, setOwn } from '../../base/json.ts';
import { shortDigest } from '../../base/short-digest.ts';
import { CONCEAL_MARK } from '../schema/secret.ts';
import { secretFieldsIn } from '../schema/secret-fields.ts';
import type { CompiledCondition } from './snapshot.ts';

const CONCEALED = '[CONCEALED]';

/** A copy of a compiled document, with each condition replaced by what `view` makes of it. */
export function mapConditions(value: unknown, view: (one: CompiledCondition) => unknown): Json {
  if (Array.isArray(value)) return value.map((item) => mapConditions(item, view));
  if (!isObject(value)) return value as Json;
  const entries = Object.entries(value);
  if (entries.length === 2 && 'source' in value && 'lowered' in value)
    return view(value as unknown as CompiledCondition) as Json;
  // These are users' data, whatever they look like.
  return Object.fromEntries(
    entries.map(([key, inner]) => [
      key,
      ['metadata', 'set', 'payload', 'body', 'value', 'schema'].includes(key)
        ? inner
        : mapConditions(inner, view),
    ]),
  ) as Json;
}

/** Lowered forms are left out: they can change with the compiler while the document does not. */
export function asWritten(value: unknown): Json {
  return mapConditions(value, ({ source }) => source);
}

/** Tells which fields changed, also those whose values are never shown. */
export function fieldDigestsOf(document: JsonObject): Record<string, string> {
  return Object.fromEntries(
    Object.entries(document).map(([name, value]) => [name, shortDigest(value)]),
  );
}

/** A Variable with only the size of its value, as `items`, if that is a list or a map. */
export function withoutVariableValue(variable: JsonObject): JsonObject {
  const { value } = variable;
  if (value === undefined) return variable;
  const items = isObject(value) ? Object.keys(value) : value;
  return { ...variable, value: CONCEALED, ...(Array.isArray(items) && { items: items.length }) };
}

/** A copy with no key hash and no encrypted secret. The name of a secret stays. */
export function withoutSecrets(document: JsonObject, schema: object): JsonObject {
  const copy: Record<string, Json> = structuredClone(document);
  for (const { path, reference } of secretFieldsIn(schema, document)) {
    if (typeof reference !== 'string') continue;
    const parent = path.slice(0, -1).reduce((inner, step) => inner[step] as typeof copy, copy);
    setOwn(parent, String(path.at(-1)), CONCEALED);
  }
  const { properties = {} } = schema as { properties?: Record<string, object> };
  for (const [name, field] of Object.entries(properties)) {
    if (CONCEAL_MARK in field && typeof copy[name] === 'string') copy[name] = CONCEALED;
  }
  return copy;
}
