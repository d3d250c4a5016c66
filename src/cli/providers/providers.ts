// `bylaw providers`: checks that a project's providers can be reached with their secrets, without
// sending a notification.

import type { Command } from 'commander';
import { allowNetOption, formatOption, projectArgument, secretsFolderOption } from '../options.ts';
import type { CheckFlags } from './check.ts';

export function registerProviders(program: Command): void {
  program
    .command('providers')
    .description('try providers')
    .command('check')
    .description('check that each provider can be reached, and send nothing')
    .addArgument(projectArgument())
    .option('--provider <name>', 'check only this one')
    .addOption(secretsFolderOption())
    .addOption(allowNetOption())
    .addOption(formatOption())
    .action(async (dir: string, flags: CheckFlags) => {
      await (await import('./check.ts')).checkProviderHealth(dir, flags);
    });
}
