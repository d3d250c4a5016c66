// Reads YAML and JSON files into plain values, and remembers where each value stands, so that a
// later problem can be shown at its line.

import { DOCUMENT_SCHEMAS } from '../../model/schema/documents.ts';
import type { InputDocument } from '../finding.ts';
import { composeDocuments, type Emit } from './compose-documents.ts';
import type { SchemasByKind } from './conceal-secrets.ts';
import { readPlainDocument } from './plain-yaml.ts';
import type { SourceFile } from './source-file.ts';
import { ValueReader } from './yaml-values.ts';

type PlacedDocument = Required<InputDocument>;

/** Yields a file's documents one at a time. From the first that is not plain, the library reads. */
export function* readDocuments(
  file: SourceFile,
  emit: Emit,
  schemas: SchemasByKind = DOCUMENT_SCHEMAS,
  reader: ValueReader = new ValueReader(file.text),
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
    yield placedOnDemand(plain.value, () => {
      const [placed] = composeDocuments(file, span, new ValueReader(file.text), emit, schemas);
      return placed as PlacedDocument;
    });
  }
  yield* composeDocuments(file, { start, end: file.text.length }, reader, emit, schemas);
}

/** Few documents are ever asked for a place, and those are read a second time. */
function placedOnDemand(value: unknown, readAgain: () => PlacedDocument): InputDocument {
  let placed: PlacedDocument | undefined;
  const withPlaces = (): PlacedDocument => {
    placed ??= readAgain();
    return placed;
  };
  return {
    value,
    report: (finding) => withPlaces().report(finding),
    placeOf: (path) => withPlaces().placeOf(path),
  };
}

function countValues(value: unknown): number {
  if (typeof value !== 'object' || value === null) return 1;
  return Object.values(value).reduce((count: number, inner) => count + countValues(inner), 1);
}
