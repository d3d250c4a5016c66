import { describeType, formatPath, isObject } from '../base/json.ts';
import { closestWord, quote, suggest } from '../base/text.ts';
import { DOCUMENT_KINDS, DOCUMENT_SCHEMAS, type DocumentKind } from '../model/schema/documents.ts';
import { API_VERSION } from '../model/validation/fields.ts';
import { type SchemaProblem, validatorFor } from '../model/validation/validate.ts';
import { withMisplacedHint } from './conditions/variable-hints.ts';
import type { InputDocument, Report } from './finding.ts';
import { withSchemaHint } from './kinds/exception.ts';

export interface ShapedDocument {
  readonly kind: DocumentKind;
  /** Absent when the document has no usable name. */
  readonly name: string | undefined;
  /** The top-level fields that passed validation. */
  readonly fields: Record<string, unknown>;
  readonly partial: boolean;
}

const VALIDATORS = new Map(
  DOCUMENT_KINDS.map((kind) => [kind, validatorFor(DOCUMENT_SCHEMAS[kind])]),
);

/** Validates a document against the schema of its kind, and keeps what can be checked further. */
export function checkShape(input: InputDocument): ShapedDocument | undefined {
  const { value, report } = input;
  const unreadable = input.unreadable || refusesNewerVersion(input);
  const kind = kindOf(value, unreadable ? () => {} : report);
  if (!kind || !isObject(value)) return undefined;
  const name = typeof value.name === 'string' ? value.name : undefined;
  if (unreadable) return { kind, name, fields: {}, partial: true };

  const problemsOf = (map: object): readonly SchemaProblem[] =>
    VALIDATORS.get(kind)?.({ ...map, kind }) ?? [];
  const problems = problemsOf(value);
  if (problems.length === 0) return { kind, name, fields: value, partial: false };
  const fields = { ...value };
  const misspelt = new Set(
    problems.flatMap(({ path, meant }) => (meant ? formatPath([...path.slice(0, -1), meant]) : [])),
  );
  for (const problem of problems) {
    const isEcho = problem.code === 'missing-field' && misspelt.has(formatPath(problem.path));
    const hinted = kind === 'Exception' ? withSchemaHint(problem, value) : problem;
    if (!isEcho) report(withMisplacedHint(hinted, value));
    delete fields[String(problem.path[0])];
  }
  // Only the first problems are reported, so a field that is left may be at fault too.
  const isSound = problemsOf(fields).every(({ path }) => !Object.hasOwn(fields, String(path[0])));
  return { kind, name, fields: isSound ? fields : {}, partial: true };
}

/** Its kind and fields may be right in that version, so nothing more is said of them. */
function refusesNewerVersion({ value, report }: InputDocument): boolean {
  const version = isObject(value) && value.apiVersion;
  if (typeof version !== 'string' || !/^bylaw\/v([2-9]|[1-9]\d)/.test(version)) return false;
  const message = `this Bylaw reads ${API_VERSION}, and ${quote(version)} is newer`;
  const help = `upgrade Bylaw, or write the document in ${API_VERSION}`;
  report({ code: 'invalid-value', path: ['apiVersion'], message, help });
  return true;
}

/** For a misspelt kind, reports it and goes on with the kind that was meant. */
function kindOf(value: unknown, report: Report): DocumentKind | undefined {
  const start = 'start it with apiVersion: bylaw/v1, a kind and a name';
  if (!isObject(value)) {
    const message = `a document must be a map, not ${describeType(value)}`;
    report({ code: 'invalid-value', path: [], message, help: start });
    return undefined;
  }
  const { kind } = value;
  if (DOCUMENT_KINDS.includes(kind as DocumentKind)) return kind as DocumentKind;
  if (kind === undefined) {
    const help = `${start}; keep other files outside policies/ and providers/`;
    report({ code: 'missing-field', path: ['kind'], message: 'missing field "kind"', help });
    return undefined;
  }
  const written = typeof kind === 'string' ? kind : JSON.stringify(kind);
  const help = suggest(written, DOCUMENT_KINDS, `the kinds are ${DOCUMENT_KINDS.join(', ')}`);
  report({ code: 'unknown-kind', path: ['kind'], message: `unknown kind ${quote(written)}`, help });
  return closestWord(written, DOCUMENT_KINDS) as DocumentKind | undefined;
}
