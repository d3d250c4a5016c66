import { isObject, type Path } from '../../../base/json.ts';

/** Each part of a JSON Schema as it is written, with its path. No `$ref` is followed. */
export function* subschemasOf(
  schema: unknown,
  path: Path,
): Generator<readonly [Record<string, unknown>, Path]> {
  if (!isObject(schema)) return;
  yield [schema, path];
  for (const keyword of ['items', 'additionalProperties']) {
    yield* subschemasOf(schema[keyword], [...path, keyword]);
  }
  for (const keyword of ['properties', '$defs', 'definitions', 'anyOf']) {
    const parts = schema[keyword];
    const entries = Array.isArray(parts)
      ? parts.entries()
      : Object.entries(isObject(parts) ? parts : {});
    for (const [key, part] of entries) yield* subschemasOf(part, [...path, keyword, key]);
  }
}
