import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { canonicalJson } from '../model/canonical-json.ts';
import { compareText } from '../model/compare-text.ts';
import { type Diagnostic, isError, type Problem, type SourcePlace } from '../model/diagnostic.ts';
import { decodeText, EncodingError } from '../model/encoding.ts';
import { describeSystemError } from '../model/errors.ts';
import type { Path } from '../model/json.ts';
import { formatBytes, LIMITS } from '../model/limits.ts';
import type { DocumentKind } from '../model/schema/documents.ts';
import { type Snapshot, type SnapshotContent, snapshotIdOf } from '../model/snapshot.ts';
import { pluralize } from '../model/spelling.ts';
import { Compilation } from './compilation.ts';
import type { CompiledTest } from './kinds/test.ts';
import { listProjectFiles, type ProjectFile, unreadableFile } from './project-files.ts';
import { readDocuments } from './read/read-documents.ts';
import { fileDiagnostic, SourceFile } from './read/source-file.ts';

export interface CompileResult {
  /** Absent when any diagnostic is an error. */
  readonly snapshot?: Snapshot;
  /** Sorted by file, line and column. */
  readonly diagnostics: Diagnostic[];
}

/** What a project holds besides its snapshot. */
interface Sources {
  /** By name. */
  readonly tests: readonly CompiledTest[];
  /** Where a document, or the nearest field on a path into it, is written. */
  placeOf(kind: DocumentKind, name: string, path?: Path): SourcePlace | undefined;
}

export interface CompiledProject extends Sources {
  readonly snapshot: Snapshot;
}

export interface Draft extends Sources {
  readonly content: SnapshotContent;
  readonly diagnostics: Diagnostic[];
}

const EMPTY_PROJECT: Problem = {
  code: 'empty-project',
  message: 'the project has no documents',
  help: 'put .yaml files under policies/, run bylaw init, or name the folder that holds policies/',
};

const TOO_MANY_DOCUMENTS: Problem = {
  code: 'limit-exceeded',
  message: `the project has more than the limit of ${pluralize(LIMITS.documents, 'document')}`,
  help: 'split it into several projects',
};

const SNAPSHOT_TOO_LARGE: Problem = {
  ...TOO_MANY_DOCUMENTS,
  message: `the snapshot is larger than the limit of ${formatBytes(LIMITS.snapshotBytes)}`,
};

/** Compiles the project in a folder. It throws only if the folder itself cannot be read. */
export async function compileProject(project: string): Promise<CompileResult> {
  const { project: compiled, diagnostics } = await compileWithSources(project);
  return compiled ? { snapshot: compiled.snapshot, diagnostics } : { diagnostics };
}

/** Like `compileProject`, but keeps the tests and the places of the documents. */
export async function compileWithSources(
  folder: string,
): Promise<{ project?: CompiledProject; diagnostics: Diagnostic[] }> {
  const { content, diagnostics, ...sources } = await compileDraft(folder);
  if (diagnostics.some(isError)) return { diagnostics };
  const snapshot = toSnapshot(content);
  const project = { snapshot, ...sources };
  if (snapshot.bytes.length <= LIMITS.snapshotBytes) return { project, diagnostics };
  return { diagnostics: [...diagnostics, fileDiagnostic('policies', SNAPSHOT_TOO_LARGE)] };
}

/** Compiles as much as it can. After an error the content is incomplete, and must not be run. */
export async function compileDraft(project: string): Promise<Draft> {
  const { files, problems } = await listProjectFiles(project);
  const diagnostics = problems.map((problem) => fileDiagnostic(problem.path, problem));
  const compilation = new Compilation();
  let documentCount = 0;

  for (const file of files) {
    const source = await readSource(project, file);
    if (!(source instanceof SourceFile)) {
      diagnostics.push(source);
      continue;
    }
    for (const document of readDocuments(source, (found) => diagnostics.push(found))) {
      if (++documentCount > LIMITS.documents) {
        document.report({ ...TOO_MANY_DOCUMENTS, path: [] });
        return toDraft(new Compilation(), diagnostics.slice(-1));
      }
      compilation.add(document);
    }
  }

  if (documentCount === 0 && !diagnostics.some(isError)) {
    diagnostics.push(fileDiagnostic('policies', EMPTY_PROJECT));
  }
  return toDraft(compilation, diagnostics);
}

function toDraft(compilation: Compilation, diagnostics: Diagnostic[]): Draft {
  const content = compilation.finish();
  const tests = Array.from(compilation.declared('Test').values(), ({ compiled }) => compiled);
  return {
    content,
    diagnostics: diagnostics.sort(byPlace),
    tests: tests.sort((left, right) => compareText(left.name, right.name)),
    placeOf: (kind, name, path = ['name']) =>
      compilation.declared(kind).get(name)?.input?.placeOf?.(path),
  };
}

async function readSource(project: string, file: ProjectFile): Promise<SourceFile | Diagnostic> {
  const { path, stats } = file;
  if (stats.size > LIMITS.fileBytes) {
    const message = `the file is larger than the limit of ${formatBytes(LIMITS.fileBytes)}`;
    return fileDiagnostic(path, { code: 'limit-exceeded', message, help: 'split it into several' });
  }
  try {
    return new SourceFile(path, decodeText(await readFile(join(project, path))));
  } catch (error) {
    const problem = unreadableFile(path, describeSystemError(error));
    if (!(error instanceof EncodingError)) return fileDiagnostic(path, problem);
    return fileDiagnostic(path, { ...problem, help: 'save it as UTF-8' }, error.line, error.column);
  }
}

function byPlace(left: Diagnostic, right: Diagnostic): number {
  return compareText(left.file, right.file) || left.line - right.line || left.column - right.column;
}

function toSnapshot(content: SnapshotContent): Snapshot {
  const text = canonicalJson(content);
  const bytes = Buffer.from(text);
  // Read back, so that key order and absent fields are exactly what a node will see.
  return { id: snapshotIdOf(bytes), bytes, content: JSON.parse(text) as SnapshotContent };
}
