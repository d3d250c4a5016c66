// Commands that write or read a registry: `publish`, `promote`, `rollback`, `releases` and
// `verify`, and `keygen` for the signing key. They parse flags and print; src/release does the
// work.

import type { Command } from 'commander';
import { parseCanaryPercent } from '../../release/canary.ts';
import { printProgress } from '../output/terminal.ts';
import {
  printPublication,
  type SigningFlags,
  signingCommand,
  signingRequestOf,
} from './signing.ts';

interface PublishFlags extends SigningFlags {
  readonly canary?: string;
  readonly allowForbidden?: boolean;
  readonly strict?: boolean;
}

async function publish(dir: string, flags: PublishFlags): Promise<void> {
  const canaryPercent =
    flags.canary === undefined ? undefined : parseCanaryPercent(flags.canary, '--canary');
  const request = await signingRequestOf(dir, flags);
  const { compileOrFail } = await import('../compile.ts');
  const { publishSnapshot } = await import('../../release/publish.ts');
  const { createPublishGuard: guardFor } = await import('../../review/publish-guard.ts');
  const snapshot = await compileOrFail(dir);
  const { allowForbidden = false, reason, strict } = flags;
  const guard = guardFor(snapshot, { allowForbidden, reason });
  const publication = await publishSnapshot({
    ...request,
    snapshot,
    canaryPercent,
    guard,
    strict,
    checkout: { folder: dir },
  });
  if (canaryPercent !== undefined && !publication.release.statement.canary) {
    printProgress('There is no canary: this snapshot is the stable one already');
  }
  printPublication(publication, flags.format);
}

export function registerPublish(program: Command): void {
  signingCommand(program, 'publish')
    .description('compile the project, sign it and make it the current release of a channel')
    .option('--canary <percent>', 'give it to this share of the nodes only')
    .option('--allow-forbidden', 'publish even if it breaks a version lock or lifecycle')
    .option('--strict', 'refuse to undo a newer commit, a rollback or a canary')
    .action(publish);
}
