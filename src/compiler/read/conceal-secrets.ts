import { isObject, type Path } from '../../base/json.ts';
import { closestWord } from '../../base/text.ts';
import type { PlacedProblem } from '../../model/diagnostic.ts';
import {
  documentMayHoldSecrets,
  exposedPathsIn,
  mayHoldSecrets,
} from '../../model/schema/secret-fields.ts';
import { type Place, type PlacedValue, placeAtPath } from './places.ts';
import type { SourceFile } from './source-file.ts';

export type SchemasByKind = Readonly<Record<string, object>>;

/** Keeps every line on which this document may have a secret out of code frames. */
export function concealSecrets(
  { value, place }: PlacedValue,
  file: SourceFile,
  schemas: SchemasByKind,
): void {
  if (!isObject(value)) return;
  const written = typeof value.kind === 'string' ? value.kind : '';
  const kind = Object.hasOwn(schemas, written)
    ? written
    : closestWord(written, Object.keys(schemas));
  const meant = kind === undefined ? Object.values(schemas) : [schemas[kind] as object];
  for (const schema of meant.filter((one) => documentMayHoldSecrets(one, value))) {
    // Of a document of no known kind, every field would count as a misspelt secret field.
    const isSuspect = ([field]: Path): boolean =>
      kind !== undefined || String(field) in (schema as { properties: object }).properties;
    for (const path of exposedPathsIn(schema, value).filter(isSuspect)) {
      concealPlace(placeAtPath(place, path) ?? place, file);
    }
  }
}

/** Through an alias, a part of a value can stand anywhere in the document. */
function concealPlace(place: Place, file: SourceFile): void {
  file.conceal(place);
  if (place.key) file.conceal(place.key);
  for (const child of place.children?.values() ?? []) concealPlace(child, file);
}

/** For YAML that cannot be read, in which no field can be told from another. */
export function namesKindWithSecrets(text: string, schemas: SchemasByKind): boolean {
  return Array.from(text.matchAll(/\bkind["']?\s*:\s*["']?(\w+)/g)).some(([, written = '']) => {
    const kind = closestWord(written, Object.keys(schemas));
    if (kind === 'Policy') return /oauth|clientSecret/.test(text);
    return kind !== undefined && mayHoldSecrets(schemas[kind] as object);
  });
}

const QUOTE_NO_VALUE = ['duplicate-key', 'cut-by-comment', 'pasted-text', 'merge-conflict'];

/** Restates a problem of reading without the piece of source that it may quote. */
export function withoutSource(problem: PlacedProblem): PlacedProblem {
  if (QUOTE_NO_VALUE.includes(problem.code)) return problem;
  return {
    ...problem,
    message: 'YAML cannot read this as written; it is not shown, since it may be a secret',
    help: problem.code === 'yaml-syntax' ? problem.help : "put the whole value in quotes: '...'",
  };
}
