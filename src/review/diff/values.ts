import { isDeepStrictEqual } from 'node:util';
import { isObject, type JsonObject } from '../../base/json.ts';
import { pluralize } from '../../base/text.ts';
import { asWritten, withoutSecrets } from '../../model/snapshot/document-view.ts';
import type { DocumentList } from '../../model/snapshot/snapshot-documents.ts';
import { safeLine } from '../output/markdown.ts';
import { changedParts } from './changed-parts.ts';
import { byStep, byVersion } from './keyed-parts.ts';
import { normalizeDocument } from './normalize.ts';
import type { DocumentPair } from './pairs.ts';
import type { DocumentChange, FieldChange } from './report.ts';

const MAX_VALUE_LENGTH = 120;
const MAX_PARTS = 50;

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
    values: shown.flatMap((path) =>
      toFieldChanges(path, valueAt(before, path), valueAt(after, path)),
    ),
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

export function formatValue(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(formatValue).join(', ')}]`;
  if (!isObject(value)) return String(value).trim();
  const { type, ...options } = value;
  if (typeof type === 'string' && Object.keys(options).length === 0) return type;
  const fields = Object.entries(value).map(([key, inner]) => `${key}: ${formatValue(inner)}`);
  return `{${fields.join(', ')}}`;
}

/** Two long values are shown by their changed parts, with an entry for each. */
export function toFieldChanges(path: Path, ...values: unknown[]): FieldChange[] {
  const field = path.join('.');
  const [was, is] = values.map((value) => (value === undefined ? undefined : formatValue(value)));
  const isLong = was && is && was !== is && Math.max(was.length, is.length) > MAX_VALUE_LENGTH;
  const parts = isLong ? changedParts(was, is, MAX_VALUE_LENGTH) : [[was, is]];
  const show = (text: string | undefined): string | null =>
    text === undefined ? null : safeLine(text, MAX_VALUE_LENGTH);
  const shown = parts
    .slice(0, MAX_PARTS)
    .map(([before, after]) => ({ field, before: show(before), after: show(after) }));
  if (parts.length === shown.length) return shown;
  const after = `and ${pluralize(parts.length - shown.length, 'more changed part')}`;
  return [...shown, { field, before: null, after }];
}
