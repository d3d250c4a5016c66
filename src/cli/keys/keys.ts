// Commands that make credentials: `bylaw keys` for API keys, and `bylaw secrets` for encrypted
// values in documents. Signing keys come from `bylaw keygen`, in ../release.

import { type Command, InvalidArgumentError } from 'commander';
import { ROLES } from '../../model/access/roles.ts';
import { formatOption, projectArgument } from '../options.ts';
import type { CreateKeyFlags } from './create.ts';

const collect = (value: string, earlier: string[] = []): string[] => [
  ...new Set([...earlier, value]),
];

function collectRole(value: string, earlier?: string[]): string[] {
  if (ROLES.some((role) => role === value)) return collect(value, earlier);
  throw new InvalidArgumentError(`Use one of ${ROLES.join(', ')}, and repeat --role for more.`);
}

export function registerKeys(program: Command): void {
  program
    .command('keys')
    .description('make keys for the HTTP API')
    .command('create')
    .description('show a new key once, and write an ApiKey document with its hash')
    .argument('<name>', 'the name of the key, which the audit trail shows as the actor')
    .addArgument(projectArgument())
    .option(
      '--role <role>',
      `${ROLES.join(', ')}; may be repeated. With none, it can only subscribe`,
      collectRole,
    )
    .option('--tenant <tenant>', 'limit the key to this tenant; may be repeated', collect)
    .option('--expires <when>', 'a duration such as 90d, a date, or an RFC 3339 time')
    .addOption(formatOption())
    .action(async (name: string, dir: string, flags: CreateKeyFlags) => {
      const { createKey } = await import('./create.ts');
      await createKey(name, dir, flags);
    });
}
