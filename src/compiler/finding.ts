import type { Path } from '../base/json.ts';
import type { SourcePlace, Span } from '../model/diagnostic.ts';
import type { SchemaProblem } from '../model/validation/validate.ts';

/** A problem, placed by its path in a document. */
export interface DocumentFinding extends SchemaProblem {
  /** The part of the string at `path` that is meant. */
  readonly span?: Span;
}

export type Report = (finding: DocumentFinding) => void;

/** A document from a file, from a request or from a running snapshot. */
export interface InputDocument {
  readonly value: unknown;
  /** Only its kind and name can be trusted: what is wrong with it has been reported. */
  readonly unreadable?: boolean;
  /** It is compiled already. A problem that it shares with a new document is put on the new one. */
  readonly running?: boolean;
  readonly report: Report;
  /** The values that it spells in another way than JSON does, as `007` and `~`. Absent if none. */
  readonly respelled?: ReadonlySet<unknown> | undefined;
  /** These two are absent for a document that is in no file. Either may read the file again. */
  placeOf?(path: Path): SourcePlace;
  /** A value as it is written, with its quotes. */
  sourceOf?(path: Path): string;
}

/** A compiled document, kept with its source for the checks that span documents. */
export interface Declared<Compiled> {
  readonly compiled: Compiled;
  readonly input: InputDocument;
  /** Fields had to be dropped, so defaults may stand where the author meant something else. */
  readonly partial: boolean;
}

/**
 * A document without the fields that failed validation, so that the rest of it can still be
 * checked in the same run. Any field but the name may therefore be missing.
 */
export type ValidFields<Document> = Partial<Document> & { readonly name: string };
