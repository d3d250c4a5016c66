import { Composer, CST, type Document, Lexer, Parser } from 'yaml';
import {
  DIAGNOSTIC_CODES,
  type Diagnostic,
  type PlacedProblem,
  type Span,
} from '../../model/diagnostic.ts';
import { LIMITS } from '../../model/limits.ts';
import type { InputDocument } from '../finding.ts';
import {
  concealSecrets,
  namesKindWithSecrets,
  type SchemasByKind,
  withoutSource,
} from './conceal-secrets.ts';
import { leftoverCause } from './leftovers.ts';
import { pastedCause } from './pasted-text.ts';
import { locate, type PlacedValue, placeAtPath } from './places.ts';
import type { SourceFile } from './source-file.ts';
import { LimitReached, swallowedTag, syntaxProblem } from './yaml-problems.ts';
import type { ValueReader } from './yaml-values.ts';

export type Emit = (diagnostic: Diagnostic) => void;

// The core schema keeps NO and off as strings, even under a %YAML 1.1 directive. Merge keys and
// duplicate keys are left to ValueReader, which knows their places and takes linear time.
// Known tags, such as !!omap and !!binary, would give values that JSON does not have.
const YAML_OPTIONS = {
  schema: 'core',
  merge: false,
  uniqueKeys: false,
  resolveKnownTags: false,
} as const;
const STANDARD_TAG = /^!!(str|int|float|bool|null|map|seq)$/;
const MAX_SYNTAX_PROBLEMS = 10;

/** Reads a part of a file with the YAML library, keeping one syntax tree in memory at a time. */
export function* composeDocuments(
  file: SourceFile,
  span: Span,
  values: ValueReader,
  emit: Emit,
  schemas: SchemasByKind,
): Generator<InputDocument> {
  if (span.start === span.end) return;
  const tags: PlacedProblem[] = [];
  const composer = new Composer(YAML_OPTIONS);
  try {
    const trees = composer.compose(tokenize(file.text, span, tags), true, span.end);
    for (let tree = nextTree(trees); tree; tree = nextTree(trees)) {
      const end = tree.range[2];
      const tagCount = tags.findLastIndex(({ start }) => start < end) + 1;
      yield* documentsOf(tree, tags.splice(0, tagCount), values, file, emit, schemas);
    }
  } catch (error) {
    if (!(error instanceof LimitReached)) throw error;
    if (namesKindWithSecrets(file.text, schemas)) file.conceal(error.problem);
    emit(file.diagnose(error.problem, error.problem));
  }
}

/** The composer keeps an Error for each mistake, and a stack would be most of its size. */
function nextTree(trees: Generator<Document.Parsed, void>): Document.Parsed | undefined {
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = 0;
  try {
    return trees.next().value ?? undefined;
  } finally {
    Error.stackTraceLimit = stackTraceLimit;
  }
}

/** Drives the parser by hand, to see tags before it drops them and to stop at the limits. */
function* tokenize(text: string, span: Span, tags: PlacedProblem[]): Generator<CST.Token> {
  const parser = new Parser();
  parser.offset = span.start;
  let previous = '';
  let tokens = 0;
  for (const lexeme of new Lexer().lex(text.slice(span.start, span.end))) {
    if (lexeme[0] === '!' && previous !== CST.SCALAR && !STANDARD_TAG.test(lexeme)) {
      tags.push(swallowedTag(lexeme, parser.offset));
    }
    previous = lexeme;
    const at = parser.offset;
    for (const token of parser.next(lexeme)) {
      if (token.type === 'document') tokens = 0;
      yield token;
    }
    if (parser.offset > at) tokens += tokensIn(lexeme);
    if (tokens > LIMITS.documentTokens) throw new LimitReached('tokens', at);
    // Beside the collections, the stack holds the document and the current scalar.
    if (parser.stack.length > LIMITS.nesting + 2)
      throw new LimitReached('nesting', parser.offset - 1);
  }
  yield* parser.end();
}

/** Each line of a text costs the composer as much as a token does. */
function tokensIn(lexeme: string): number {
  let lines = lexeme.endsWith('\n') ? 0 : 1;
  for (let at = lexeme.indexOf('\n'); at >= 0; at = lexeme.indexOf('\n', at + 1)) lines++;
  return lines;
}

function documentsOf(
  tree: Document.Parsed,
  tags: PlacedProblem[],
  values: ValueReader,
  file: SourceFile,
  emit: Emit,
  schemas: SchemasByKind,
): InputDocument[] {
  const root = tree.contents ? values.read(tree.contents) : undefined;
  const syntax = [...tags, ...tree.errors.map((error) => syntaxProblem(error, file.text))];
  const others = root?.problems ?? [];
  const [start, , end] = tree.range;
  const problems = worthReporting(syntax, others, { start, end }, file);
  const documents = root && root.value !== null ? splitList(root) : [];
  for (const document of documents) concealSecrets(document, file, schemas);
  const mayShowSecret =
    problems.length > 0 && namesKindWithSecrets(file.text.slice(start, end), schemas);
  for (const problem of problems) {
    if (mayShowSecret) file.conceal(problem);
    emit(file.diagnose(mayShowSecret ? withoutSource(problem) : problem, problem));
  }

  const unreadable =
    syntax.length > 0 ||
    others.some(({ code }) => code !== 'duplicate-key' && DIAGNOSTIC_CODES[code] === 'error');
  return documents.map((document) =>
    toInput(document, { unreadable, respelled: root?.respelled }, file, emit),
  );
}

/** Pasted text causes a run of other problems, so it is reported alone, and once. */
function worthReporting(
  syntax: PlacedProblem[],
  others: PlacedProblem[],
  document: Span,
  file: SourceFile,
): PlacedProblem[] {
  const errors = [...syntax, ...others].filter(({ code }) => DIAGNOSTIC_CODES[code] === 'error');
  const pasted =
    leftoverCause(errors, file.text) ??
    (syntax[0] && pastedCause(syntax[0], document, file.text)) ??
    others.find(({ code }) => code === 'pasted-text');
  if (pasted) return [pasted];
  if (syntax.length === 0) return others;
  return firstOnEachLine([...syntax, ...others.filter(isAboutQuotes)], file);
}

function isAboutQuotes({ code }: PlacedProblem): boolean {
  return code === 'needs-quotes' || code === 'cut-by-comment';
}

/** One slip often confuses the parser several times over. */
function firstOnEachLine(problems: PlacedProblem[], file: SourceFile): PlacedProblem[] {
  const byLine = new Map<number, PlacedProblem>();
  for (const problem of problems) {
    const { line } = file.positionOf(problem.start);
    if (!byLine.has(line)) byLine.set(line, problem);
  }
  return [...byLine.values()].slice(0, MAX_SYNTAX_PROBLEMS);
}

/** JSON has no `---`, so a list at the top level holds several documents. */
function splitList(root: PlacedValue): PlacedValue[] {
  if (!Array.isArray(root.value)) return [root];
  return root.value.map((value: unknown, at) => ({
    value,
    place: root.place.children?.get(at) ?? root.place,
  }));
}

function toInput(
  root: PlacedValue,
  notes: Pick<InputDocument, 'unreadable' | 'respelled'>,
  file: SourceFile,
  emit: Emit,
): InputDocument {
  return {
    value: root.value,
    ...notes,
    report: (finding) => emit(file.diagnose(finding, locate(root, file.text, finding))),
    placeOf: (path) => ({
      file: file.path,
      ...file.positionOf(locate(root, file.text, { path }).start),
    }),
    sourceOf: (path) => {
      const { start = 0, end = 0 } = placeAtPath(root.place, path) ?? {};
      return file.text.slice(start, end);
    },
  };
}
