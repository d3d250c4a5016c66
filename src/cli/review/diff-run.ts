import { formatCount, pluralize } from '../../base/text.ts';
import { compileWithSources } from '../../compiler/compile-project.ts';
import { compileBase } from '../../review/base/compile-base.ts';
import { diffProjects } from '../../review/diff/diff-projects.ts';
import { renderDiffMarkdown } from '../../review/diff/render-markdown.ts';
import { renderDiffText } from '../../review/diff/render-text.ts';
import type { DocumentChange } from '../../review/diff/report.ts';
import type { ReplayProgress } from '../../review/replay/impact-report.ts';
import { compileError, fromWorkingFolder, printDiagnostics } from '../compile.ts';
import { inputName, readInput } from '../input-file.ts';
import { type ProgressLine, progressLine } from '../output/progress-line.ts';
import { printJson, printResult } from '../output/terminal.ts';

export interface DiffFlags {
  readonly base: string;
  readonly replay?: string;
  readonly proof: boolean;
  /** These two are in milliseconds. */
  readonly proofTimeout?: number;
  readonly now?: number;
  readonly format: 'text' | 'json' | 'markdown';
}

function describeProgress({ requests, waiting }: ReplayProgress): string {
  const rest = waiting > 0 ? `, and read ${formatCount(waiting)} more` : '';
  return `replayed ${pluralize(requests, 'request')}${rest}`;
}

export async function printDiff(dir: string, flags: DiffFlags): Promise<void> {
  const { base, replay, format, proof, proofTimeout, now } = flags;
  const { project: head, diagnostics } = await compileWithSources(dir);
  printDiagnostics(diagnostics, dir, process.stderr);
  if (!head) throw compileError(diagnostics);

  // Its clock starts with the replay, and not with the proof.
  let progress: ProgressLine | undefined;
  const report = await diffProjects({
    ...(await compileBase(dir, base)),
    head,
    proof,
    proofTimeoutMs: proofTimeout,
    clock: now === undefined ? undefined : () => now,
    replay:
      replay === undefined ? undefined : { chunks: readInput(replay), name: inputName(replay) },
    onProgress: (latest) => {
      progress ??= progressLine();
      progress.update(() => describeProgress(latest));
    },
  }).finally(() => progress?.clear());

  const linkable = (change: DocumentChange): DocumentChange => ({
    ...change,
    place: change.place && (fromWorkingFolder([change.place], dir)[0] ?? null),
  });
  if (format === 'json') printJson(report);
  else if (format === 'markdown') printResult(renderDiffMarkdown(report));
  else printResult(renderDiffText({ ...report, changes: report.changes.map(linkable) }));
  if (report.changes.some(({ errors }) => errors)) process.exitCode = 1;
}
