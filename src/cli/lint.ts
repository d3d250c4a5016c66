import type { Command } from 'commander';
import type { CompileResult } from '../compiler/compile-project.ts';
import { isError } from '../model/diagnostic.ts';
import { pluralize } from '../model/spelling.ts';
import { toSarif } from '../review/sarif.ts';
import { annotationFor } from '../review/workflow-commands.ts';
import { formatOption, projectArgument } from './options.ts';
import { printJson, printResult } from './terminal.ts';

interface LintOptions {
  readonly strict?: boolean;
  readonly format: 'text' | 'json' | 'github' | 'sarif';
}

export function registerLint(program: Command): void {
  program
    .command('lint')
    .description('report every error and warning in a project')
    .addArgument(projectArgument())
    .option('--strict', 'fail on warnings too')
    .addOption(formatOption('github', 'sarif'))
    .action(lint);
}

async function lint(dir: string, { strict, format }: LintOptions): Promise<void> {
  const { compileProject } = await import('../compiler/compile-project.ts');
  const { fromWorkingFolder, printDiagnostics } = await import('./compile.ts');
  const result = await compileProject(dir);
  const { diagnostics, snapshot } = result;
  if (!snapshot || (strict && diagnostics.length > 0)) process.exitCode = 1;

  if (format === 'json') {
    printJson({ diagnostics: diagnostics.map(({ frame: _frame, ...rest }) => rest) });
  } else if (format === 'sarif') {
    printJson(toSarif(fromWorkingFolder(diagnostics, dir)));
  } else if (format === 'github') {
    for (const one of fromWorkingFolder(diagnostics, dir)) printResult(annotationFor(one));
  } else {
    printDiagnostics(diagnostics, dir, process.stdout);
    printResult(summaryOf(result));
  }
}

function summaryOf({ diagnostics, snapshot }: CompileResult): string {
  const errors = diagnostics.filter(isError).length;
  const counts = `${pluralize(errors, 'error')}, ${pluralize(diagnostics.length - errors, 'warning')}`;
  if (!snapshot) return counts;
  const policies = pluralize(snapshot.content.policies.length, 'policy', 'policies');
  return `${policies}: ${diagnostics.length === 0 ? 'no problems' : counts}`;
}
