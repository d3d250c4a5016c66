import { parseTimestamp } from '../../../base/timestamp.ts';
import { hashOfTenant } from '../../../model/access/tenant-hash.ts';
import type { JobOutcome } from '../../../runtime/store/jobs/job.ts';
import type { Transaction } from '../../../runtime/store/store.ts';
import type { Dependencies } from '../../dependencies.ts';
import type { Delivery } from '../../dispatch/delivery.ts';
import type { PlacedNotice } from './audience.ts';
import type { Audiences } from './audiences.ts';
import {
  addToLanes,
  audienceIdIn,
  dispatchRequestOf,
  firstInLane,
  isRefusal,
  laneOf,
  newNoticeId,
} from './lanes.ts';

const JOB_TYPE = 'alerts.silenced';
const MINUTE_MS = 60_000;
const BUSY_MS = 1000;

interface SilencedDependencies
  extends Dependencies<'store' | 'jobs' | 'cipher' | 'clock' | 'running'> {
  readonly delivery: Pick<Delivery, 'dryRun'>;
}

/** Sends the onset of an alert that began in a silence, if it is still live when that ends. */
export class SilencedOnsets {
  readonly #deps: SilencedDependencies;
  readonly #audiences: Audiences;

  constructor(deps: SilencedDependencies, audiences: Audiences) {
    this.#deps = deps;
    this.#audiences = audiences;
    deps.jobs.register(JOB_TYPE, ({ payload }) => this.#check(String(payload)));
  }

  async watch(tx: Transaction, { id, tenant }: PlacedNotice, silence: string): Promise<void> {
    const job = { type: JOB_TYPE, payload: id, tenantHash: hashOfTenant(tenant) };
    await this.#deps.jobs.enqueue(tx, { ...job, runAt: this.#nextCheck(silence) });
  }

  /** A recurring silence ends on a whole minute, and a release may lift any silence early. */
  #nextCheck(name: string): number {
    const { clock, running } = this.#deps;
    const silence = running()?.snapshot.content.silences.find((one) => one.name === name);
    const nextMinute = (Math.floor(clock() / MINUTE_MS) + 1) * MINUTE_MS;
    return Math.min(nextMinute, parseTimestamp(silence?.until ?? '') ?? nextMinute);
  }

  async #check(id: string): Promise<JobOutcome | undefined> {
    const { store, clock } = this.#deps;
    const audienceId = audienceIdIn(id) as string;
    const { missedOnset: onset } = await this.#audiences.read(audienceId);
    if (onset?.id !== id) return undefined;
    const silence = await this.#silenceOver(onset);
    if (silence !== undefined) return { repeatAt: this.#nextCheck(silence) };
    return store.transaction((tx) =>
      this.#audiences.change(tx, audienceId, async ({ state }) => {
        const rows = tx.selectFrom('alerts').select('due_at');
        const live = await rows
          .where('fingerprint', '=', onset.notice.fingerprint)
          .executeTakeFirst();
        if (!live || state.missedOnset?.id !== id) return undefined;
        // The notice that is about to go will either be the onset or end the alert.
        if (live.due_at <= clock() || (await firstInLane(tx, laneOf(onset))))
          return { repeatAt: clock() + BUSY_MS };
        await addToLanes(tx, this.#deps, [{ ...onset, id: newNoticeId(audienceId) }]);
        return undefined;
      }),
    );
  }

  /** A dry run leaves no record, so a long silence does not fill the audit trail. */
  async #silenceOver(onset: PlacedNotice): Promise<string | undefined> {
    try {
      const { actor } = onset;
      return (await this.#deps.delivery.dryRun(dispatchRequestOf(onset), { actor })).silence;
    } catch (error) {
      // The real dispatch will report it.
      if (isRefusal(error)) return undefined;
      throw error;
    }
  }
}
