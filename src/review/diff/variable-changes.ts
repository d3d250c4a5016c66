import { isDeepStrictEqual } from 'node:util';
import { canonicalJson } from '../../base/canonical-json.ts';
import { isObject, type Json } from '../../base/json.ts';
import { pluralize } from '../../base/text.ts';
import type { CompiledVariable, SnapshotContent } from '../../model/snapshot/snapshot.ts';
import { type DocumentList, documentListsOf } from '../../model/snapshot/snapshot-documents.ts';
import { safeLine } from '../output/markdown.ts';
import { VariableResolver } from '../resolve-variables.ts';
import { variablesReadBy } from '../variable-readers.ts';
import type { DocumentPair } from './pairs.ts';
import type { DocumentChange, FieldChange, ItemChange } from './report.ts';
import { compareFields, formatValue, toFieldChanges } from './values.ts';

const MAX_ITEMS = 100;
const MAX_FIELDS = 100;
const MAX_ITEM_LENGTH = 120;

interface Reader {
  readonly kind: string;
  readonly document: { readonly name: string };
}

/** A place in a value where the two sides differ, with the items that only one of them has. */
interface Difference {
  readonly path: readonly string[];
  readonly was: Json | undefined;
  readonly is: Json | undefined;
  readonly added: readonly Json[];
  readonly removed: readonly Json[];
}

/** Describes a change to a Variable by its items and its readers. */
export class VariableComparer {
  readonly #after: SnapshotContent;
  readonly #earlierReaders: ReadonlyMap<string, Reader[]>;
  readonly #readers: ReadonlyMap<string, Reader[]>;

  constructor(before: SnapshotContent, after: SnapshotContent) {
    this.#after = after;
    this.#earlierReaders = readersIn(before);
    this.#readers = readersIn(after);
  }

  compare(
    list: DocumentList,
    { before, after }: DocumentPair<CompiledVariable>,
  ): Pick<DocumentChange, 'fields' | 'values' | 'items' | 'readers'> {
    const withoutValue = ({ value, ...rest }: CompiledVariable): CompiledVariable => rest;
    const own = compareFields(list, {
      before: before && withoutValue(before),
      after: after && withoutValue(after),
    });
    const readers =
      (after ? this.#readers.get(after.name) : this.#earlierReaders.get(before?.name ?? '')) ?? [];
    let differences = [...differencesIn(before?.value, after?.value, ['value'])];
    if (before && after && differences.length > 0 && differences.every(isReordering)) {
      if (this.#ignoreOrder(readers, { ...after, value: before.value })) differences = [];
    }
    const shown = differences.slice(0, MAX_FIELDS);
    const more = differences.length - shown.length;
    const leftOut: FieldChange[] =
      more > 0
        ? [{ field: 'value', before: null, after: `and ${pluralize(more, 'more changed key')}` }]
        : [];
    const values = shown
      .filter((one) => !hasItems(one))
      .flatMap(({ path, was, is }) => toFieldChanges(path, was, is));
    return {
      fields: differences.length > 0 ? [...own.fields, 'value'] : own.fields,
      values: [...own.values, ...values, ...leftOut],
      items: shown.filter(hasItems).map(toItemChange),
      readers: readers.map(({ kind, document: { name } }) => ({ kind, name })),
    };
  }

  /** Whether every reader would mean the same with the old value. */
  #ignoreOrder(readers: readonly Reader[], old: CompiledVariable): boolean {
    const { variables = [] } = this.#after;
    const [was, is] = [new VariableResolver([...variables, old]), new VariableResolver(variables)];
    return readers.every(({ document }) =>
      isDeepStrictEqual(was.resolveDocument(document), is.resolveDocument(document)),
    );
  }
}

function readersIn(content: SnapshotContent): Map<string, Reader[]> {
  const readers = new Map<string, Reader[]>();
  for (const { kind, documents } of content.variables ? documentListsOf(content) : []) {
    for (const document of kind === 'Variable' ? [] : documents) {
      for (const name of variablesReadBy(kind, document, content, { inMessages: true })) {
        if (!readers.get(name)?.push({ kind, document })) readers.set(name, [{ kind, document }]);
      }
    }
  }
  return readers;
}

const hasItems = ({ added, removed }: Difference): boolean => added.length + removed.length > 0;

const isReordering = (one: Difference): boolean =>
  Array.isArray(one.was) && Array.isArray(one.is) && !hasItems(one);

function* differencesIn(
  was: Json | undefined,
  is: Json | undefined,
  path: readonly string[],
): Generator<Difference> {
  if (isDeepStrictEqual(was, is)) return;
  const place = { path, was, is };
  const sides = [was, is].filter((side) => side !== undefined);
  if (sides.every(Array.isArray)) {
    const [old, next] = [(was ?? []) as Json[], (is ?? []) as Json[]];
    yield { ...place, added: itemsNotIn(old, next), removed: itemsNotIn(next, old) };
  } else if (sides.every(isObject)) {
    const [old, next] = [was, is].map((side) => new Map(Object.entries(side ?? {}))) as [
      Entries,
      Entries,
    ];
    const keys = { ...place, added: entriesNotIn(old, next), removed: entriesNotIn(next, old) };
    if (hasItems(keys) || sides.length === 1) yield keys;
    for (const [key, inner] of next) {
      if (old.has(key)) yield* differencesIn(old.get(key), inner, [...path, key]);
    }
  } else {
    yield { ...place, added: [], removed: [] };
  }
}

type Entries = Map<string, Json>;

function entriesNotIn(others: Entries, entries: Entries): Json[] {
  return [...entries].flatMap(([key, value]) =>
    others.has(key) ? [] : `${key}: ${formatValue(value)}`,
  );
}

function itemsNotIn(others: readonly Json[], items: readonly Json[]): Json[] {
  const present = new Set(others.map(canonicalJson));
  return items.filter((item) => !present.has(canonicalJson(item)));
}

function toItemChange({ path, added, removed }: Difference): ItemChange {
  const first = (items: readonly Json[]): string[] =>
    items.slice(0, MAX_ITEMS).map((item) => safeLine(formatValue(item), MAX_ITEM_LENGTH));
  return {
    field: path.join('.'),
    added: first(added),
    removed: first(removed),
    addedCount: added.length,
    removedCount: removed.length,
  };
}
