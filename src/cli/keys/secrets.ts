import type { Command } from 'commander';
import { BylawError } from '../../base/errors.ts';
import { LIMITS } from '../../model/limits.ts';
import { printProgress, printResult } from '../output/terminal.ts';

async function keygen(): Promise<void> {
  const { generateEncryptionKey } = await import('../../runtime/outbound/encryption-keys.ts');
  printResult(generateEncryptionKey());
  if (process.stdout.isTTY) {
    printProgress('Set this as BYLAW_ENCRYPTION_KEY on every node, and keep it out of git.');
  }
}

async function encrypt(_flags: object, command: Command): Promise<void> {
  if (command.args.length > 0) {
    throw new BylawError('USAGE_ERROR', 'the secret is read from standard input', {
      help: "an argument would stay in the shell's history; run: bylaw secrets encrypt < FILE",
    });
  }
  const { EncryptionKeys, noEncryptionKey } = await import(
    '../../runtime/outbound/encryption-keys.ts'
  );
  const { readSecretText } = await import('../../runtime/outbound/secret.ts');
  const { encryptSecret } = await import('../../runtime/outbound/secrets.ts');
  const keys = new EncryptionKeys(process.env, 'secret');
  if (!keys.isSet) throw noEncryptionKey();
  const bytes = process.stdin.isTTY ? await promptWithoutEcho() : await readPipedInput();
  printResult(encryptSecret(readSecretText(bytes, 'standard input'), keys));
}

/** Stops just past the limit, which is enough to refuse it. */
async function readPipedInput(): Promise<Buffer> {
  let bytes = Buffer.alloc(0);
  for await (const chunk of process.stdin) {
    bytes = Buffer.concat([bytes, chunk]);
    if (bytes.length > LIMITS.secretBytes) break;
  }
  return bytes;
}

async function promptWithoutEcho(): Promise<Buffer> {
  const { createInterface } = await import('node:readline');
  // With no output, a terminal interface reads keys and shows none.
  const lines = createInterface({ input: process.stdin, terminal: true });
  printProgress('Type the secret on one line; it is not shown.');
  const { value = '' } = await lines[Symbol.asyncIterator]().next();
  lines.close();
  return Buffer.from(value);
}

export function registerSecrets(program: Command): void {
  const secrets = program.command('secrets').description('encrypt secrets for use in documents');
  secrets
    .command('keygen')
    .description('print a new value for BYLAW_ENCRYPTION_KEY')
    .action(keygen);
  secrets
    .command('encrypt')
    .description('encrypt standard input with BYLAW_ENCRYPTION_KEY, for a secret field')
    .allowExcessArguments()
    .action(encrypt);
}
