import { isDeepStrictEqual } from 'node:util';
import { isObject, type JsonObject } from '../../base/json.ts';
import { asWritten, withoutSecrets } from '../../model/snapshot/document-view.ts';
import type { DocumentList } from '../../model/snapshot/snapshot-documents.ts';
import { safeLine } from '../output/markdown.ts';
import { byStep, byVersion } from './keyed-parts.ts';
import { normalizeDocument } from './normalize.ts';
import type { DocumentPair } from './pairs.ts';
import type { DocumentChange, FieldChange } from './report.ts';

const MAX_VALUE_LENGTH = 120;
const CONTEXT_CHARACTERS = 30;

const BY_PART: Readonly<Record<string, (pair: DocumentPair) => DocumentPair>> = {
  Api: byVersion,
  Workflow: byStep,
};

type Path = readonly string[];

/** The fields that differ in meaning, and their values as they are written. */
export function compareFields(
  { kind, schema }: DocumentList,
  compared: DocumentPair,
): Pick<DocumentChange, 'fields' | 'values'> {
  if (isDeepStrictEqual(compared.before, compared.after)) return { fields: [], values: [] };
  const pair = BY_PART[kind]?.(compared) ?? compared;
  const sides = [pair.before, pair.after];
  const [was, is] = sides.map((side) => (side ? normalizeDocument(kind, side) : {}));
  const paths = differingPaths(was, is, []).filter(([field]) => field !== 'name');
  const [before, after] = sides.map(
    (side) => side && withoutSecrets(asWritten(side) as JsonObject, schema),
  );
  const isWhole = !pair.before || !pair.after;
  const shown = isWhole ? paths.filter((path) => isNotable(schema, before ?? after, path)) : paths;
  return {
    fields: [...new Set(paths.map(([field = '']) => field))],
    values: shown.map((path) => toFieldChange(path, valueAt(before, path), valueAt(after, path))),
  };
}

function differingPaths(was: unknown, is: unknown, path: Path): Path[] {
  if (isDeepStrictEqual(was, is)) return [];
  if (!isObject(was) || !isObject(is)) return [path];
  return Object.keys({ ...was, ...is })
    .sort()
    .flatMap((key) => differingPaths(valueAt(was, [key]), valueAt(is, [key]), [...path, key]));
}

function valueAt(value: unknown, path: Path): unknown {
  return path.reduce(
    (inner, key) => (isObject(inner) && Object.hasOwn(inner, key) ? inner[key] : undefined),
    value,
  );
}

/** For an added or removed document, defaults and prose would only hide what it does. */
function isNotable(schema: object, document: unknown, [field = '']: Path): boolean {
  if (field === 'description' || field === 'message') return false;
  const defaultValue = valueAt(schema, ['properties', field, 'default']);
  return !isDeepStrictEqual(valueAt(document, [field]), defaultValue);
}

function formatValue(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(formatValue).join(', ')}]`;
  if (!isObject(value)) return String(value).trim();
  const { type, ...options } = value;
  if (typeof type === 'string' && Object.keys(options).length === 0) return type;
  const fields = Object.entries(value).map(([key, inner]) => `${key}: ${formatValue(inner)}`);
  return `{${fields.join(', ')}}`;
}

/** Long values are shown from just before their first difference. */
function toFieldChange(path: Path, ...values: unknown[]): FieldChange {
  const texts = values.map((value) => (value === undefined ? null : formatValue(value)));
  const [was = [], is = []] = texts.map((text) => Array.from(text ?? ''));
  let same = 0;
  while (same < was.length && was[same] === is[same]) same++;
  const from =
    Math.max(was.length, is.length) > MAX_VALUE_LENGTH && same > CONTEXT_CHARACTERS
      ? same - CONTEXT_CHARACTERS
      : 0;
  const cut = (characters: string[]): string =>
    safeLine(`${from > 0 ? '…' : ''}${characters.slice(from).join('')}`, MAX_VALUE_LENGTH);
  return {
    field: path.join('.'),
    before: texts[0] === null ? null : cut(was),
    after: texts[1] === null ? null : cut(is),
  };
}
