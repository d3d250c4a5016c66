// The commands for reviewing a change: `bylaw diff`, `test` and `prove`. Each declares its flags in
// one file, and loads its `-run` file only when it runs.

import type { Command } from 'commander';
import { formatOption, projectArgument } from '../options.ts';
import type { DiffFlags } from './diff-run.ts';

export function registerDiff(program: Command): void {
  program
    .command('diff')
    .description('show what a change means: changes, risks and the decisions that flip')
    .addArgument(projectArgument())
    .requiredOption('--base <ref>', 'the git ref, or the folder, to compare with')
    .option('--replay <file>', 'JSON Lines of requests or an audit export; - for standard input')
    .addOption(formatOption('markdown'))
    .action(async (dir: string, flags: DiffFlags) => {
      const { printDiff } = await import('./diff-run.ts');
      await printDiff(dir, flags);
    });
}
