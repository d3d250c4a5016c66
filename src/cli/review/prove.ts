import type { Command } from 'commander';
import { durationValue, formatOption, projectArgument, timeValue } from '../options.ts';
import type { ProveFlags } from './prove-run.ts';

export function registerProve(program: Command): void {
  program
    .command('prove')
    .description("prove the project's invariants, or show a request that breaks one")
    .addArgument(projectArgument())
    .option('--proof-timeout <duration>', 'give up after this long (default: 30s)', durationValue)
    .option('--now <time>', 'prove from this time on, such as 2027-01-04T09:00:00Z', timeValue)
    .addOption(formatOption())
    .action(async (dir: string, flags: ProveFlags) => {
      const { prove } = await import('./prove-run.ts');
      await prove(dir, flags);
    });
}
