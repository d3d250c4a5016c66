// The commands for reviewing a change: `bylaw diff`, `test` and `prove`. Each declares its flags in
// one file, and loads its `-run` file only when it runs.

import type { Command } from 'commander';
import { durationValue, formatOption, projectArgument, timeValue } from '../options.ts';
import type { DiffFlags } from './diff-run.ts';

export function registerDiff(program: Command): void {
  program
    .command('diff')
    .description('show what a change means: a proof, the risks and the decisions that flip')
    .addArgument(projectArgument())
    .requiredOption('--base <ref>', 'the git ref, or the folder, to compare with')
    .option('--replay <file>', 'JSON Lines of requests or an audit export; - for standard input')
    .option('--no-proof', 'do not search for a request that the change lets through')
    .option(
      '--proof-timeout <duration>',
      'give up the proof after this long (default: 30s)',
      durationValue,
    )
    .option('--now <time>', 'compare as of this time, such as 2027-01-04T09:00:00Z', timeValue)
    .addOption(formatOption('markdown'))
    .action(async (dir: string, flags: DiffFlags) => {
      const { printDiff } = await import('./diff-run.ts');
      await printDiff(dir, flags);
    });
}
