// `bylaw audit`: downloads a node's audit trail, and verifies the export offline. This file
// declares the flags, and each subcommand has a file beside it.

import { type Command, Option } from 'commander';
import { formatOption } from '../options.ts';

export function registerAudit(program: Command): void {
  const audit = program.command('audit').description('export and verify the audit trail');
  audit
    .command('export')
    .description("download a node's audit trail, with the key in BYLAW_TOKEN")
    .requiredOption('--node <url>', 'the node')
    .addOption(
      new Option('--format <format>', 'by default the ending of --out, or else json').choices([
        'json',
        'jsonl',
        'csv',
      ]),
    )
    .option(
      '--disclose <fields>',
      'only these fields, with proofs: outcome,payload.decision.violations',
    )
    .option('--namespace <name>', 'only records of this namespace')
    .option('--tenant <name>', 'only records of this tenant')
    .option('--outcome <outcome>', 'only records with this outcome')
    .option('--policy <name>', 'only decisions that name this policy')
    .option(
      '--policy-result <result>',
      'and only as violated, shadow, faulted, skipped or excepted',
    )
    .option('--action <action>', 'only records of this action')
    .option('--entity-type <type>', 'only records about this type of entity')
    .option('--entity-id <id>', 'only records about this entity, such as one decision')
    .option('--actor-id <id>', 'only records of this actor')
    .option('--on-behalf-of <id>', 'only records of calls made for this id')
    .option('--from <time>', 'only records from this time on')
    .option('--to <time>', 'only records before this time')
    .option('--out <file>', 'where to save it; by default standard output')
    .action(async (flags) => (await import('./export.ts')).exportTrail(flags));
  audit
    .command('verify')
    .description('check an export, offline')
    .argument('<file>', 'a json or jsonl export, or - for standard input')
    .option(
      '--trust <file>',
      'public keys that may sign checkpoints (repeatable)',
      (file: string, earlier: string[] = []) => [...earlier, file],
    )
    .addOption(formatOption())
    .action(async (file, flags) => (await import('./verify.ts')).verifyFile(file, flags));
}
