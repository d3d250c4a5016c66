import { BylawError } from '../base/errors.ts';
import { createEngine } from '../engine/engine.ts';
import { snapshotIdsOf } from './canary.ts';
import { invalidRelease } from './envelope.ts';
import type { TrustedKey } from './keys.ts';
import { noReleaseError, pullEngine, pullRelease, pullSnapshot } from './pull.ts';
import { channelPath, historyPath, type Registry, snapshotPath } from './registry.ts';
import type { Release } from './release.ts';
import { checkChannelName } from './statement.ts';

export interface RegistryProblem {
  /** Relative to the registry. */
  readonly file: string;
  readonly message: string;
  readonly help?: string;
}

export interface ChannelVerification {
  /** Undefined when the channel file holds no release with a trusted signature. */
  readonly current: Release | undefined;
  readonly releasesVerified: number;
  readonly snapshotsVerified: number;
  readonly problems: readonly RegistryProblem[];
}

/** Collects problems, so that one run names them all. */
class ProblemCollector {
  readonly problems: RegistryProblem[] = [];

  add(file: string, { message, help }: BylawError): void {
    this.problems.push({ file, message, help });
  }

  report(file: string, problem: string, help?: string): void {
    this.add(file, invalidRelease(`${file}: ${problem}`, help));
  }

  async check<Result>(file: string, pending: Promise<Result>): Promise<Result | undefined> {
    try {
      return await pending;
    } catch (error) {
      // A registry that cannot be reached is not a finding about its files.
      if (!(error instanceof BylawError) || error.code === 'REGISTRY_ERROR') throw error;
      this.add(file, error);
      return undefined;
    }
  }
}

function checkAgainstCurrent(
  current: Release,
  history: Release[],
  collector: ProblemCollector,
): void {
  const { channel, sequence } = current.statement;
  const sameSequence = history.find(({ statement }) => statement.sequence === sequence);
  if (sameSequence && sameSequence.digest !== current.digest) {
    collector.report(channelPath(channel), `it differs from ${historyPath(channel, sequence)}`);
  }
  const newest = history.at(-1)?.statement.sequence ?? 0;
  if (newest > sequence) {
    const problem = `it holds sequence ${sequence}, but the history goes up to ${newest}`;
    const help = 'a publish was interrupted, or an old file was put back; publish again';
    collector.report(channelPath(channel), problem, help);
  }
}

/** The oldest releases may be deleted to save space, but none from the middle. */
function checkForGaps(channel: string, sequences: number[], collector: ProblemCollector): void {
  for (const [at, sequence] of sequences.entries()) {
    const next = sequences[at + 1] ?? 0;
    if (next <= sequence + 1) continue;
    const problem = `the history skips from sequence ${sequence} to ${next}`;
    collector.report(historyPath(channel, sequence + 1), problem);
  }
}

/** Only the current snapshots must load: an earlier one may have a format that is no longer read. */
async function checkSnapshots(
  registry: Registry,
  releases: Release[],
  currentIds: string[],
  collector: ProblemCollector,
): Promise<number> {
  let verified = 0;
  for (const id of new Set(releases.flatMap(({ statement }) => snapshotIdsOf(statement)))) {
    const pulled = currentIds.includes(id)
      ? pullEngine(registry, id, createEngine)
      : pullSnapshot(registry, id);
    if (await collector.check<unknown>(snapshotPath(id), pulled)) verified++;
  }
  return verified;
}

async function checkHistory(
  read: (path: string) => Promise<Release | undefined>,
  channel: string,
  sequences: number[],
  collector: ProblemCollector,
): Promise<Release[]> {
  const history: Release[] = [];
  for (const sequence of sequences) {
    const file = historyPath(channel, sequence);
    const release = await read(file);
    if (release?.statement.sequence === sequence) history.push(release);
    else if (release) collector.report(file, `it holds sequence ${release.statement.sequence}`);
  }
  return history;
}

/** Checks a channel's current release, its history from `since` on, and all their snapshots. */
export async function verifyChannel(
  registry: Registry,
  trusted: readonly TrustedKey[],
  channel: string,
  since = 1,
): Promise<ChannelVerification> {
  checkChannelName(channel);
  const collector = new ProblemCollector();
  const read = (path: string): Promise<Release | undefined> =>
    collector.check(path, pullRelease(registry, trusted, channel, path));
  const sequences = (await registry.sequences(channel)).filter((sequence) => sequence >= since);
  const current = await read(channelPath(channel));
  if (!current && collector.problems.length === 0) {
    collector.add(channelPath(channel), noReleaseError(registry, channel));
  }
  if (current && current.statement.sequence < since) {
    const problem = `it holds sequence ${current.statement.sequence}, which is before ${since}`;
    collector.report(channelPath(channel), problem);
  }
  const history = await checkHistory(read, channel, sequences, collector);
  if (current) checkAgainstCurrent(current, history, collector);
  checkForGaps(channel, [...sequences, current?.statement.sequence ?? 0], collector);
  const releases = current ? [current, ...history] : history;
  const currentIds = current ? snapshotIdsOf(current.statement) : [];
  return {
    current,
    releasesVerified: new Set(releases.map(({ digest }) => digest)).size,
    snapshotsVerified: await checkSnapshots(registry, releases, currentIds, collector),
    problems: collector.problems,
  };
}
