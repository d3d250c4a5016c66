import { setTimeout as delay } from 'node:timers/promises';
import type { Clock } from '../../../base/clock.ts';
import { messageOf } from '../../../base/errors.ts';
import { goesAhead, type RulingSummary } from '../../../model/notifications/dispatch.ts';
import type { Decision, Fault } from '../../../model/policy/decision.ts';
import { failsClosed } from '../../../model/policy/fails-closed.ts';
import type { Log } from '../../log.ts';
import type { SnapshotSource } from '../../snapshots/snapshot-source.ts';
import type { Store } from '../../store/store.ts';
import { readHeartbeats } from '../heartbeat-rows.ts';
import { FLEET_LIMITS } from '../limits.ts';
import { type ReleaseKey, readCounts, readRevisions, writeCounts } from './count-rows.ts';
import { type DatabaseCounts, DecisionTally } from './counts.ts';

export interface CanaryCounterOptions {
  readonly store: Store;
  readonly source: Pick<SnapshotSource, 'engine' | 'statement'>;
  /** The one in this process's heartbeats. */
  readonly instance: string;
  readonly clock: Clock;
  readonly log: Log;
}

interface Counting extends ReleaseKey {
  readonly snapshotId: string;
  readonly tally: DecisionTally;
}

const BLOCKING_ACTIONS: ReadonlySet<string> = new Set(['block', 'throttle', 'deduplicate']);

function countFaults(tally: DecisionTally, faults: readonly Fault[]): void {
  let hasFault = false;
  for (const { policy, shadow } of faults) {
    if (shadow) continue;
    hasFault = true;
    tally.of(policy).faults++;
  }
  if (hasFault) tally.faults++;
}

function blockerOf({ policy, quota, silence }: RulingSummary): string | null {
  if (quota !== undefined) return `quota/${quota}`;
  return silence === undefined ? policy : `silence/${silence}`;
}

/** Counts a node's decisions in memory while its release has a canary, and saves them each second. */
export class CanaryCounter {
  readonly #options: CanaryCounterOptions;
  #counting: Counting | undefined;
  #saving: Promise<unknown> = Promise.resolve();
  #timer: NodeJS.Timeout | undefined;
  #stopped = false;

  constructor(options: CanaryCounterOptions) {
    this.#options = options;
  }

  onDecision({ snapshot, decision, violations, faults }: Decision): void {
    const tally = this.#tallyFor(snapshot);
    if (!tally) return;
    tally.decisions++;
    countFaults(tally, faults);
    if (decision !== 'block') return;
    tally.blocks++;
    for (const { policy, action } of violations) {
      if (BLOCKING_ACTIONS.has(action)) tally.of(policy).blocks++;
    }
    for (const fault of faults) if (failsClosed(fault)) tally.of(fault.policy).blocks++;
  }

  onRuling(ruling: RulingSummary): void {
    const tally = this.#tallyFor(ruling.snapshot);
    if (!tally) return;
    tally.decisions++;
    countFaults(tally, ruling.faults);
    if (goesAhead(ruling.outcome)) return;
    tally.blocks++;
    const blocker = blockerOf(ruling);
    if (blocker !== null) tally.of(blocker).blocks++;
  }

  start(): void {
    if (this.#stopped) return;
    this.#timer = setTimeout(async () => {
      // The next write has the same totals, and the heartbeat logs the outage.
      await this.#save().catch(() => {});
      this.start();
    }, FLEET_LIMITS.saveCountsMs).unref();
  }

  async stop(): Promise<void> {
    if (this.#stopped) return;
    this.#stopped = true;
    clearTimeout(this.#timer);
    await this.#save().catch((error: unknown) =>
      this.#options.log('sign_off_failed', { error: messageOf(error) }),
    );
  }

  /** The counts of every process on this database, once those that are live have saved theirs. */
  async collect(
    release: ReleaseKey,
    waitMs: number = FLEET_LIMITS.collectMs,
  ): Promise<DatabaseCounts> {
    const { store, instance } = this.#options;
    await this.#save();
    const current = new Set([instance]);
    const peers = (await readHeartbeats(store)).filter(
      ({ live, channel, sequence }) =>
        live && channel === release.channel && sequence === release.sequence,
    );
    const before = await readRevisions(store, release);
    const endsAt = performance.now() + waitMs;
    while (peers.some((peer) => !current.has(peer.instance)) && performance.now() < endsAt) {
      await delay(FLEET_LIMITS.collectPauseMs);
      for (const [peer, revision] of await readRevisions(store, release)) {
        // The first new write may have been on its way already, with older counts.
        if (revision >= (before.get(peer) ?? 0) + 2) current.add(peer);
      }
    }
    return readCounts(store, release, current);
  }

  /** Work that began before a swap was decided by another snapshot, and counts for neither side. */
  #tallyFor(snapshotId: string): DecisionTally | undefined {
    const counting = this.#current();
    return counting?.snapshotId === snapshotId ? counting.tally : undefined;
  }

  #current(): Counting | undefined {
    const { statement, engine } = this.#options.source;
    if (!statement?.canary || !engine) return undefined;
    const { channel, sequence } = statement;
    if (this.#counting?.sequence !== sequence) {
      const snapshotId = engine.snapshot.id;
      this.#counting = { channel, sequence, snapshotId, tally: new DecisionTally() };
    }
    return this.#counting;
  }

  /** One at a time, so that older totals never replace newer ones. */
  #save(): Promise<void> {
    const { store, instance, clock } = this.#options;
    const saved = this.#saving.then(async () => {
      const counting = this.#current();
      if (counting) await writeCounts(store, { ...counting, instance }, clock());
    });
    this.#saving = saved.catch(() => {});
    return saved;
  }
}
