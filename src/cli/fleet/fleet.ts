// `bylaw fleet`: shows which nodes have drifted from the published release, makes them pull it, and
// forgets nodes that are gone.

import { type Command, Option } from 'commander';
import { durationValue, formatOption } from '../options.ts';

function nodeOption(): Option {
  return new Option('--node <url...>', 'a node; may be repeated').makeOptionMandatory();
}

export function registerFleet(program: Command): void {
  const fleet = program.command('fleet').description('see and correct what the nodes run');
  fleet
    .command('status')
    .description('compare what is published with what each node runs, with the key in BYLAW_TOKEN')
    .requiredOption('--registry <location>', 'where releases are published')
    .requiredOption('--trust <file...>', 'public keys that may sign releases; may be repeated')
    .addOption(nodeOption())
    .option('--channel <name>', 'the channel to check', 'production')
    .option('--project <dir>', 'also check that this project is what was published')
    .option('--wait <duration>', 'how long to wait for the drift to end', durationValue)
    .addOption(formatOption())
    .action(async (flags) => (await import('./status.ts')).showStatus(flags));
  fleet
    .command('reconcile')
    .description('make nodes pull now, with an admin key in BYLAW_TOKEN')
    .addOption(nodeOption())
    .requiredOption('--reason <text>', 'why, for the audit trail')
    .addOption(formatOption())
    .action(async (flags) => (await import('./reconcile.ts')).reconcile(flags));
  fleet
    .command('forget')
    .description('take nodes that are gone for good off the list, with an admin key in BYLAW_TOKEN')
    .argument('[id...]', 'the nodes to forget')
    .requiredOption('--node <url>', 'a node that shares their database')
    .requiredOption('--reason <text>', 'why, for the audit trail')
    .option('--silent-for <duration>', 'every node that has been silent this long', durationValue)
    .addOption(formatOption())
    .action(async (ids, flags) => (await import('./forget.ts')).forget(ids, flags));
}
