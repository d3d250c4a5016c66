import type { Command } from 'commander';
import { countValue } from '../options.ts';
import {
  printPublication,
  type SigningFlags,
  signingCommand,
  signingRequestOf,
} from './signing.ts';

interface RolloutFlags extends SigningFlags {
  readonly ifSequence?: number;
  readonly to?: string;
}

function rolloutCommand(
  program: Command,
  name: string,
  operation: 'promoteCanary' | 'rollBack',
): Command {
  return signingCommand(program, name)
    .option('--if-sequence <number>', 'stop unless this is the newest release', countValue)
    .action(async (dir: string, flags: RolloutFlags) => {
      const { ifSequence, to, format } = flags;
      const request = { ...(await signingRequestOf(dir, flags)), ifSequence, to };
      const rollout = await import('../../release/rollout.ts');
      printPublication(await rollout[operation](request), format);
    });
}

export function registerRollout(program: Command): void {
  rolloutCommand(program, 'promote', 'promoteCanary').description('give the canary to every node');
  rolloutCommand(program, 'rollback', 'rollBack')
    .description('drop the canary, or return to an earlier snapshot')
    .option('--to <id>', "a snapshot of the channel's history: its id, or a unique start of it");
}
