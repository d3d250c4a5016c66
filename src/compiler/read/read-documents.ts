// Reads YAML and JSON files into plain values, and remembers where each value stands, so that a
// later problem can be shown at its line.

import { DIAGNOSTIC_CODES } from '../../model/diagnostic.ts';
import { DOCUMENT_SCHEMAS } from '../../model/schema/documents.ts';
import type { InputDocument } from '../finding.ts';
import { composeDocuments, type Emit } from './compose-documents.ts';
import { namesKindWithSecrets, type SchemasByKind } from './conceal-secrets.ts';
import { findLeftover } from './leftovers.ts';
import { type PlainDocument, readPlainDocument } from './plain-yaml.ts';
import type { SourceFile } from './source-file.ts';
import { ValueReader } from './yaml-values.ts';

type PlacedDocument = Required<InputDocument>;

/** Yields a file's documents one at a time. */
export function* readDocuments(
  file: SourceFile,
  emit: Emit,
  schemas: SchemasByKind = DOCUMENT_SCHEMAS,
  reader: ValueReader = new ValueReader(file.text),
): Generator<InputDocument> {
  const leftover = findLeftover(file.text);
  let isReadable = true;
  if (!leftover || DIAGNOSTIC_CODES[leftover.code] === 'warning') {
    for (const document of readEach(file, emit, schemas, reader)) {
      isReadable &&= !document.unreadable;
      yield document;
    }
  } else {
    // It stands for the file's documents, so that none of them is reported as missing.
    yield { value: undefined, unreadable: true, report: () => {} };
  }
  // A marker that broke the syntax has been named as the cause.
  if (!leftover || !isReadable) return;
  if (namesKindWithSecrets(file.text, schemas)) file.conceal(leftover);
  emit(file.diagnose(leftover, leftover));
}

/** From the first document that is not plain, the library reads. */
function* readEach(
  file: SourceFile,
  emit: Emit,
  schemas: SchemasByKind,
  reader: ValueReader,
): Generator<InputDocument> {
  let start = 0;
  for (
    let plain = readPlainDocument(file.text, start);
    plain;
    plain = readPlainDocument(file.text, start)
  ) {
    const span = { start, end: plain.end };
    start = plain.end;
    if (!plain.value) continue;
    reader.values += countValues(plain.value);
    yield placedOnDemand(plain, () => {
      const [placed] = composeDocuments(file, span, new ValueReader(file.text), emit, schemas);
      return placed as PlacedDocument;
    });
  }
  yield* composeDocuments(file, { start, end: file.text.length }, reader, emit, schemas);
}

/** Few documents are ever asked for a place, and those are read a second time. */
function placedOnDemand(
  { value, respelled }: PlainDocument,
  readAgain: () => PlacedDocument,
): InputDocument {
  let placed: PlacedDocument | undefined;
  const withPlaces = (): PlacedDocument => {
    placed ??= readAgain();
    return placed;
  };
  return {
    value,
    respelled,
    report: (finding) => withPlaces().report(finding),
    placeOf: (path) => withPlaces().placeOf(path),
    sourceOf: (path) => withPlaces().sourceOf(path),
  };
}

function countValues(value: unknown): number {
  if (typeof value !== 'object' || value === null) return 1;
  return Object.values(value).reduce((count: number, inner) => count + countValues(inner), 1);
}
