import type { Command } from 'commander';
import { printable } from '../../base/text.ts';
import { formatOption } from '../options.ts';
import { printJson, printResult } from '../output/terminal.ts';

interface KeygenFlags {
  readonly out: string;
  readonly format: string;
}

async function keygen({ out, format }: KeygenFlags): Promise<void> {
  const { writeKeyPair } = await import('../../release/keys.ts');
  const files = await writeKeyPair(out);
  if (format === 'json') return printJson(files);
  printResult(`Made the key ${files.keyId}`);
  printResult(`  ${printable(files.privateKeyFile)}  signs releases (--key); keep it secret`);
  printResult(`  ${printable(files.publicKeyFile)}  goes to every node (--trust)`);
}

export function registerKeygen(program: Command): void {
  program
    .command('keygen')
    .description('make a key pair for signing releases')
    .requiredOption('--out <prefix>', 'write PREFIX.key and PREFIX.pub')
    .addOption(formatOption())
    .action(keygen);
}
