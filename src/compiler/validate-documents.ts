import { DIAGNOSTIC_CODES, type DiagnosticSeverity, type Problem } from '../model/diagnostic.ts';
import { formatPath, nestsDeeperThan, type Path } from '../model/json.ts';
import { LIMITS } from '../model/limits.ts';
import type { SnapshotContent } from '../model/snapshot.ts';
import { Compilation } from './compilation.ts';
import type { Report } from './finding.ts';
import { BoundedProblems } from './project-limits.ts';

export interface DocumentProblem extends Problem {
  readonly severity: DiagnosticSeverity;
  /** The position of the document in the list. */
  readonly document: number;
  /** Such as `prerequisites` or `check.expression`; empty when the whole document is meant. */
  readonly field: string;
}

/** An item of a list is reported under the list. */
function fieldOf(path: Path): string {
  return formatPath(typeof path.at(-1) === 'number' ? path.slice(0, -1) : path);
}

/** Compiles documents over a running snapshot, as if they were added to its project. */
export function validateDocuments(
  documents: readonly unknown[],
  running: SnapshotContent,
): DocumentProblem[] {
  const problems = new BoundedProblems<DocumentProblem>();
  const compilation = new Compilation(running);
  for (const [document, value] of documents.entries()) {
    const report: Report = ({ code, message, help, path }) => {
      const severity = DIAGNOSTIC_CODES[code];
      problems.add({ severity, code, message, help, document, field: fieldOf(path) });
    };
    const unreadable = nestsDeeperThan(value, LIMITS.nesting);
    if (unreadable) {
      const message = `the document is nested deeper than the limit of ${LIMITS.nesting} levels`;
      report({ code: 'limit-exceeded', path: [], message, help: 'flatten the structure' });
    }
    compilation.add({ value: unreadable ? undefined : value, unreadable, report });
    if (problems.isFull) break;
  }
  compilation.finish();
  return problems.items.sort((left, right) => left.document - right.document);
}
