import type { Command } from 'commander';
import { printable } from '../../base/text.ts';
import type { ChannelHistory, ListedRelease } from '../../release/list-releases.ts';
import { countValue, formatOption, trustOption } from '../options.ts';
import { formatTable } from '../output/format-table.ts';
import { printJson, printResult } from '../output/terminal.ts';

interface ReleasesFlags {
  readonly registry: string;
  readonly trust?: readonly string[];
  readonly channel: string;
  readonly limit?: number;
  readonly format: string;
}

const HEADINGS = ['SEQUENCE', 'TIME', 'ACTION', 'STABLE', 'CANARY', 'ACTOR', 'REASON'];

/** A line break in a reason must not pass for another release. */
const oneLine = (text: string): string => printable(text.replace(/\s+/g, ' '));

const shortId = (id: string): string => id.replace('sha256:', '').slice(0, 12);

function rowOf(release: ListedRelease): string[] {
  const { sequence = '?', current, problem, snapshotId, canary } = release;
  const mark = `${sequence}${current ? ' (current)' : ''}${problem ? ' (invalid)' : ''}`;
  if (!snapshotId) return [mark];
  return [
    mark,
    release.time,
    release.action ?? 'publish',
    shortId(snapshotId),
    canary && `${shortId(canary.snapshotId)} ${canary.percent}%`,
    release.actor,
    release.justification,
  ].map((cell) => oneLine(cell ?? '-'));
}

function printList({ releases, signaturesChecked }: ChannelHistory): void {
  printResult(formatTable([HEADINGS, ...releases.map(rowOf)]));
  for (const { file, problem } of releases) {
    if (problem) printResult(`error: ${file}: ${oneLine(problem)}`);
  }
  printResult(
    signaturesChecked
      ? 'Signatures were checked.'
      : 'Signatures were not checked; add --trust to check them.',
  );
}

async function releases({ registry, trust, channel, limit, format }: ReleasesFlags): Promise<void> {
  const { readTrustedKeys } = await import('../../release/keys.ts');
  const { listReleases } = await import('../../release/list-releases.ts');
  const { openRegistry } = await import('../../release/open-registry.ts');
  const trusted = trust && (await readTrustedKeys(trust));
  const list = await listReleases(openRegistry(registry), channel, { trusted, limit });
  if (list.releases.some(({ problem }) => problem)) process.exitCode = 1;
  if (format === 'json') printJson(list);
  else printList(list);
}

export function registerReleases(program: Command): void {
  program
    .command('releases')
    .description("list a channel's releases, newest first")
    .requiredOption('--registry <location>', 'the registry to read')
    .addOption(trustOption('check the signatures with these public keys'))
    .option('--channel <name>', 'the channel to list', 'production')
    .option('--limit <count>', 'list only this many', countValue)
    .addOption(formatOption())
    .action(releases);
}
