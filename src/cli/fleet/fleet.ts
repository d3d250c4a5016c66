// `bylaw fleet`: shows which nodes have drifted from the published release, judges a canary, makes
// nodes pull, and forgets those that are gone.

import { type Command, Option } from 'commander';
import {
  DEFAULT_THRESHOLDS,
  parsePercentagePoints,
} from '../../runtime/fleet/canary/thresholds.ts';
import { countValue, durationValue, formatOption } from '../options.ts';

function nodeOption(): Option {
  return new Option('--node <url...>', 'a node; may be repeated').makeOptionMandatory();
}

/** A command with the flags that `status` and `canary` share. */
function surveyCommand(fleet: Command, name: string, awaited: string): Command {
  return fleet
    .command(name)
    .requiredOption('--registry <location>', 'where releases are published')
    .requiredOption('--trust <file...>', 'public keys that may sign releases; may be repeated')
    .addOption(nodeOption())
    .option('--channel <name>', 'the channel to check', 'production')
    .option('--project <dir>', 'also check that this project is what was published')
    .option('--wait <duration>', `how long to wait for ${awaited}`, durationValue)
    .addOption(formatOption());
}

function increaseOption(flag: string, counted: string, points: number): Option {
  return new Option(`${flag} <points>`, `the percentage points by which ${counted} may rise`)
    .argParser((text) => parsePercentagePoints(text, flag))
    .default(points);
}

export function registerFleet(program: Command): void {
  const { minDecisions, maxFaultIncrease, maxBlockIncrease } = DEFAULT_THRESHOLDS;
  const fleet = program.command('fleet').description('see and correct what the nodes run');
  surveyCommand(fleet, 'status', 'the drift to end')
    .description('compare what is published with what each node runs, with the key in BYLAW_TOKEN')
    .action(async (flags) => (await import('./status.ts')).showStatus(flags));
  surveyCommand(fleet, 'canary', 'a verdict')
    .description("compare the canary's nodes with the stable ones, with the key in BYLAW_TOKEN")
    .option(
      '--min-decisions <number>',
      'the decisions that each side needs',
      countValue,
      minDecisions,
    )
    .addOption(increaseOption('--max-fault-increase', 'faults', maxFaultIncrease))
    .addOption(increaseOption('--max-block-increase', 'blocks', maxBlockIncrease))
    .action(async (flags) => (await import('./canary.ts')).showCanary(flags));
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
