import { type Command, InvalidArgumentError } from 'commander';
import { formatOption, projectArgument } from '../options.ts';
import type { TestOptions } from './test-run.ts';

export function registerTest(program: Command): void {
  program
    .command('test')
    .description("run the project's policy tests")
    .addArgument(projectArgument())
    .option('--coverage', 'name each policy that was not seen both violated and passing')
    .option('--min-coverage <percent>', 'fail when fewer policies are covered', percentValue)
    .option('--watch', 'run again whenever a file changes')
    .addOption(formatOption('junit'))
    .action(async (dir: string, options: TestOptions & { watch?: boolean }) => {
      const { testOnce, testOnEveryChange } = await import('./test-run.ts');
      if (options.watch) await testOnEveryChange(dir, options);
      else if (!(await testOnce(dir, options))) process.exitCode = 1;
    });
}

function percentValue(text: string): number {
  const percent = /^\d+(\.\d+)?%?$/.test(text) ? Number.parseFloat(text) : Number.NaN;
  if (percent <= 100) return percent;
  throw new InvalidArgumentError('Use a number from 0 to 100.');
}
