import type { Command } from 'commander';
import { printable } from '../../base/text.ts';
import type { ChannelVerification } from '../../release/verify.ts';
import { countValue, formatOption, trustOption } from '../options.ts';
import { printJson, printResult } from '../output/terminal.ts';

interface VerifyFlags {
  readonly registry: string;
  readonly trust: readonly string[];
  readonly channel: string;
  readonly since?: number;
  readonly format: string;
}

function printReport(channel: string, verification: ChannelVerification): void {
  const { current, problems, releasesVerified, snapshotsVerified } = verification;
  for (const { message, help } of problems) {
    printResult(`error: ${printable(message)}`);
    if (help) printResult(`  help: ${help}`);
  }
  if (current && problems.some(({ message }) => message.includes('not trusted'))) {
    printResult('  help: to leave out the releases of a withdrawn key, add --since SEQUENCE');
  }
  if (current) {
    const { sequence, snapshotId, canary } = current.statement;
    printResult(`${channel} is at sequence ${sequence}, ${snapshotId}, signed by ${current.keyId}`);
    if (canary) printResult(`${canary.percent}% of the nodes get the canary ${canary.snapshotId}`);
  }
  const counts = `releases verified: ${releasesVerified}, snapshots verified: ${snapshotsVerified}`;
  printResult(`${problems.length === 0 ? 'OK' : 'FAILED'} (${counts})`);
}

async function verify({ registry, trust, channel, since, format }: VerifyFlags): Promise<void> {
  const { readTrustedKeys } = await import('../../release/keys.ts');
  const { openRegistry } = await import('../../release/open-registry.ts');
  const { verifyChannel } = await import('../../release/verify.ts');
  const result = await verifyChannel(
    openRegistry(registry),
    await readTrustedKeys(trust),
    channel,
    since,
  );
  const ok = result.problems.length === 0;
  if (!ok) process.exitCode = 1;
  if (format !== 'json') return printReport(channel, result);
  const current = result.current && { ...result.current.statement, keyId: result.current.keyId };
  printJson({ ok, channel, ...result, current: current ?? null });
}

export function registerVerify(program: Command): void {
  program
    .command('verify')
    .description("check a channel's releases and snapshots, offline")
    .requiredOption('--registry <location>', 'the registry to check')
    .addOption(trustOption('public keys that may sign releases').makeOptionMandatory())
    .option('--channel <name>', 'the channel to check', 'production')
    .option('--since <sequence>', 'leave out the history before this release', countValue)
    .addOption(formatOption())
    .action(verify);
}
