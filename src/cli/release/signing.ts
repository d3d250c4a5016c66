import type { Command } from 'commander';
import { BylawError, messageOf } from '../../base/errors.ts';
import type { Publication, SigningRequest } from '../../release/signing.ts';
import { assertFolder } from '../input-file.ts';
import { formatOption, projectArgument, trustOption } from '../options.ts';
import { printJson, printProgress, printResult } from '../output/terminal.ts';

export interface SigningFlags {
  readonly registry: string;
  readonly key: string;
  readonly trust?: readonly string[];
  readonly channel: string;
  readonly reason?: string;
  readonly format: string;
}

/** A command with the flags that `publish`, `promote` and `rollback` share. */
export function signingCommand(program: Command, name: string): Command {
  return program
    .command(name)
    .addArgument(projectArgument())
    .requiredOption('--registry <location>', 'the registry to write to')
    .requiredOption('--key <file>', 'the private key that signs the release')
    .addOption(trustOption('other public keys that signed earlier releases'))
    .option('--channel <name>', 'the channel to release on', 'production')
    .option('--reason <text>', 'why, kept in the release as its justification')
    .addOption(formatOption());
}

export async function signingRequestOf(dir: string, flags: SigningFlags): Promise<SigningRequest> {
  const { readSigningKey, readTrustedKeys } = await import('../../release/keys.ts');
  const { openRegistry } = await import('../../release/open-registry.ts');
  const { findProvenance } = await import('../../release/provenance.ts');
  const { checkChannelName } = await import('../../release/statement.ts');
  checkChannelName(flags.channel);
  // Otherwise `bylaw rollback ID` and `bylaw rollback staging` would quietly do something else.
  await assertFolder(dir, 'the project folder').catch((error: unknown) => {
    const help = 'a channel goes after --channel, and a snapshot to roll back to after --to';
    throw new BylawError('FILE_ERROR', messageOf(error), { help });
  });
  return {
    registry: openRegistry(flags.registry),
    key: await readSigningKey(flags.key),
    trusted: flags.trust && (await readTrustedKeys(flags.trust)),
    channel: flags.channel,
    justification: flags.reason,
    provenance: await findProvenance(dir),
  };
}

function describePublication({ outcome, release: { statement, keyId } }: Publication): string {
  const { channel, sequence, action = 'publish' } = statement;
  if (outcome === 'unchanged') {
    return `Unchanged: ${channel} already has this snapshot, as sequence ${sequence}`;
  }
  if (outcome === 'repaired') {
    return `Restored missing or damaged files of sequence ${sequence} on ${channel}`;
  }
  const messages = {
    publish: `Published sequence ${sequence} to ${channel}`,
    promote: `Promoted the canary to every node of ${channel} as sequence ${sequence}`,
    rollback: `Rolled ${channel} back as sequence ${sequence}`,
  };
  return `${messages[action]}, signed by ${keyId}`;
}

export function printPublication(publication: Publication, format: string): void {
  const { outcome, release, supersededBy, warnings } = publication;
  const { snapshotId, canary } = release.statement;
  printProgress(describePublication(publication));
  if (canary) {
    printProgress(`It is a canary for ${canary.percent}% of the nodes; the rest run ${snapshotId}`);
  }
  for (const warning of warnings) printProgress(`warning: ${warning}`);
  if (format !== 'json') printResult(canary?.snapshotId ?? snapshotId);
  else printJson({ outcome, ...release.statement, keyId: release.keyId, supersededBy, warnings });
}
