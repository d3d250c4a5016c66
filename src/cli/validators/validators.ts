// `bylaw validators`: lists and creates Validator documents, rotates their signing secrets, and
// makes one real call to test a validator.

import type { Command } from 'commander';
import { allowNetOption, formatOption, projectArgument, secretsFolderOption } from '../options.ts';
import type { TestFlags } from './call.ts';
import type { CreateFlags, SecretFlags } from './write.ts';

export function registerValidators(program: Command): void {
  const validators = program.command('validators').description('set up and try validators');
  const named = (name: string, description: string): Command =>
    validators
      .command(name)
      .description(description)
      .argument('<name>', 'the name of the validator')
      .addArgument(projectArgument())
      .addOption(formatOption());

  validators
    .command('list')
    .description('list the validators, and the policies that ask them')
    .addArgument(projectArgument())
    .addOption(formatOption())
    .action(async (dir: string, { format }: { format: string }) => {
      await (await import('./list.ts')).listValidators(dir, format);
    });

  named('create', 'write a Validator document, and show its new signing secret once')
    .requiredOption('--url <url>', 'where to POST')
    .option('--timeout <duration>', 'for the whole call, such as 2s')
    .option('--encrypt', 'keep the secret in the document, encrypted with BYLAW_ENCRYPTION_KEY')
    .action(async (name: string, dir: string, flags: CreateFlags) => {
      await (await import('./write.ts')).createValidator(name, dir, flags);
    });

  named('test', 'make one real call, and show the answer')
    .option('--request <file>', 'an enforce request to ask about; - for standard input')
    .addOption(secretsFolderOption())
    .addOption(allowNetOption())
    .action(async (name: string, dir: string, flags: TestFlags) => {
      await (await import('./call.ts')).testValidator(name, dir, flags);
    });

  named('rotate-secret', 'point the document at a new signing secret, and show that once').action(
    async (name: string, dir: string, flags: SecretFlags) => {
      await (await import('./write.ts')).rotateSecret(name, dir, flags);
    },
  );
}
