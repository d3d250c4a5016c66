import { compileWithSources } from '../../compiler/compile-project.ts';
import {
  checkInvariants,
  type InvariantFailure,
  summarizeInvariants,
} from '../../review/invariants/check-invariants.ts';
import { safeLine } from '../../review/output/markdown.ts';
import { compileError, fromWorkingFolder, printDiagnostics } from '../compile.ts';
import { painterFor, printJson, printResult } from '../output/terminal.ts';

export interface ProveFlags {
  readonly now?: number;
  readonly proofTimeout?: number;
  readonly format: 'text' | 'json';
}

export async function prove(dir: string, flags: ProveFlags): Promise<void> {
  const { project, diagnostics } = await compileWithSources(dir);
  printDiagnostics(diagnostics, dir, process.stderr);
  if (!project) throw compileError(diagnostics);
  const { report, failures, warnings } = await checkInvariants(project, {
    nowMs: flags.now,
    timeoutMs: flags.proofTimeout,
  });
  if (failures.length > 0) process.exitCode = 1;
  if (flags.format === 'json') return printJson(report);

  printDiagnostics(warnings, dir, process.stdout);
  if (report.outOfTime)
    printResult('The time ran out, so some policies may not have been checked.');
  for (const failure of fromWorkingFolder(failures, dir)) printFailure(failure);
  const paint = painterFor(process.stdout);
  printResult(
    report.invariants.length === 0
      ? 'The project has no invariants. Add a document with kind: Invariant under policies/.'
      : paint(failures.length > 0 ? 'red' : 'green', summarizeInvariants(report)),
  );
}

function printFailure(failure: InvariantFailure): void {
  const { name, result, file, line, column, message, testCase, help } = failure;
  const paint = painterFor(process.stdout);
  const place = paint('bold', safeLine(`${file}:${line}:${column}`));
  printResult(`${place} ${paint('red', result.toUpperCase())} ${name}: ${safeLine(message)}`);
  // Indented as it is under `cases`.
  if (testCase) printResult(testCase.replace(/^/gm, '  '));
  printResult(`  ${paint('cyan', 'help:')} ${help}\n`);
}
