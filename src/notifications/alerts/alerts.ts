import { withDeadline } from '../../base/deadline.ts';
import { BylawError } from '../../base/errors.ts';
import { formatCount } from '../../base/spelling.ts';
import { ALERT_LIMITS, ALERT_PHASES, type AlertReceipt } from '../../model/notifications/alert.ts';
import type { CompiledSettings } from '../../model/snapshot/snapshot.ts';
import { counter, type Family, gauge } from '../../runtime/metrics/family.ts';
import { Tally } from '../../runtime/metrics/tally.ts';
import type { Transaction } from '../../runtime/store/store.ts';
import { ADVANCE, type Fate, Turn } from './alert-transaction.ts';
import { type Arrival, arrivalOf, type Reporter, type Submission } from './node/arrival.ts';
import { Notices, type NoticesDependencies } from './notices.ts';

const SWEEP_MS = 60_000;
const SWEEP_ROWS = 1000;
/** A scrape must answer with the database down. */
const PATIENCE_MS = 1000;

interface Waiter {
  readonly arrivals: readonly Arrival[];
  resolve(fates: Fate[]): void;
  reject(error: unknown): void;
}

/** Aggregates alerts in the database. Requests that wait for a turn share the next one. */
export class Alerts {
  readonly #deps: NoticesDependencies;
  readonly #notices: Notices;
  readonly #received = new Tally('outcome', ['accepted', 'duplicate', 'ignored', 'overflowed']);
  readonly #phases = new Tally('phase', ALERT_PHASES);
  readonly #waiters: Waiter[] = [];
  #waiting = 0;
  #isCounting = false;

  constructor(deps: NoticesDependencies) {
    this.#deps = deps;
    this.#notices = new Notices(deps);
    deps.jobs.register(ADVANCE, (_job, signal) => this.#advance(signal));
    deps.jobs.every('alerts.sweep', SWEEP_MS, async (signal) => {
      await this.#advance(signal);
      await this.#forgetIds(signal);
    });
  }

  /** Resolves once the alerts, and the messages that they cause, are stored. */
  async report(
    submissions: readonly Submission[],
    reporter: Reporter,
    settings: CompiledSettings,
  ): Promise<AlertReceipt> {
    if (!settings.alerts) {
      const help = 'name at least one provider under alerts.providers in Settings';
      throw new BylawError('CONFLICT', 'the running snapshot has nowhere to send alerts', { help });
    }
    const fates: Fate[] = [];
    for (let at = 0; at < submissions.length; at += ALERT_LIMITS.batch) {
      const arrivals = submissions
        .slice(at, at + ALERT_LIMITS.batch)
        .flatMap((one) => arrivalOf(one, reporter, settings, this.#deps.clock()) ?? []);
      if (arrivals.length > 0) fates.push(...(await this.#count(arrivals)));
    }
    const ignored = submissions.length - fates.length;
    const duplicates = fates.filter((fate) => fate === 'duplicate').length;
    this.#received.add('ignored', ignored);
    for (const fate of fates) this.#received.add(fate);
    return { accepted: fates.length - duplicates, duplicates, ignored };
  }

  families(): Family[] {
    const live = this.#deps.store.db
      .selectFrom('alerts')
      .select((eb) => eb.fn.countAll().as('size'));
    return [
      counter('bylaw_alerts_total', 'Alerts that were reported.', () => this.#received.samples()),
      counter('bylaw_alert_notices_total', 'Messages about alerts.', () => this.#phases.samples()),
      counter('bylaw_alert_dispatches_total', 'Dispatches of those messages.', () =>
        this.#notices.outcomes.samples(),
      ),
      gauge('bylaw_alerts_live', 'Fingerprints that have not resolved.', () =>
        withDeadline(live.executeTakeFirstOrThrow(), PATIENCE_MS, Error).then(
          ({ size }) => Number(size),
          () => undefined,
        ),
      ),
    ];
  }

  #count(arrivals: readonly Arrival[]): Promise<Fate[]> {
    if (this.#waiting + arrivals.length > ALERT_LIMITS.waiting) {
      const limit = formatCount(ALERT_LIMITS.waiting);
      throw new BylawError('QUEUE_FULL', `at most ${limit} alerts may wait to be counted`);
    }
    this.#waiting += arrivals.length;
    return new Promise((resolve, reject) => {
      this.#waiters.push({ arrivals, resolve, reject });
      if (!this.#isCounting) void this.#countWaiting();
    });
  }

  async #countWaiting(): Promise<void> {
    this.#isCounting = true;
    while (this.#waiters.length > 0) {
      const waiters = this.#nextWaiters();
      const arrivals = waiters.flatMap((waiter) => waiter.arrivals);
      try {
        const fates = await this.#inTurn(async (turn, tx) => {
          const counted = await turn.count(arrivals);
          if (turn.told.length > 0) await this.#notices.assertRoom(tx);
          return counted;
        });
        for (const waiter of waiters) waiter.resolve(fates.splice(0, waiter.arrivals.length));
      } catch (error) {
        for (const waiter of waiters) waiter.reject(error);
      }
      this.#waiting -= arrivals.length;
    }
    this.#isCounting = false;
  }

  #nextWaiters(): Waiter[] {
    let size = 0;
    const end = this.#waiters.findIndex(({ arrivals }) => {
      size += arrivals.length;
      return size > ALERT_LIMITS.batch;
    });
    return this.#waiters.splice(0, end < 0 ? this.#waiters.length : end);
  }

  #inTurn<Result>(work: (turn: Turn, tx: Transaction) => Promise<Result>): Promise<Result> {
    const { store, jobs, cipher, clock, log, running } = this.#deps;
    const content = running()?.snapshot.content;
    return store.transaction(async (tx) => {
      const turn = await Turn.take(tx, { jobs, cipher, clock, log, content });
      const result = await work(turn, tx);
      await turn.save();
      await this.#notices.store(tx, turn, content?.settings.alerts?.providers ?? []);
      tx.afterCommit(() => {
        for (const { notice } of turn.told) this.#phases.add(notice.phase);
      });
      return result;
    });
  }

  /** A node with nowhere to send leaves the work to the sweep of one that has. */
  async #advance(signal: AbortSignal): Promise<undefined> {
    const { store, clock, running } = this.#deps;
    if (!running()?.snapshot.content.settings.alerts) return;
    const due = store.db
      .selectFrom('alerts')
      .select('id')
      .where('due_at', '<=', Math.floor(clock()));
    let isMore = (await due.limit(1).executeTakeFirst()) !== undefined;
    while (isMore && !signal.aborted) {
      isMore =
        (await this.#inTurn((turn) => turn.advance(ALERT_LIMITS.batch))) === ALERT_LIMITS.batch;
    }
  }

  async #forgetIds(signal: AbortSignal): Promise<void> {
    const { store, clock } = this.#deps;
    const before = Math.floor(clock()) - ALERT_LIMITS.idKeptMs;
    const old = store.db.selectFrom('alert_ids').select('id').where('created_at', '<', before);
    const removal = store.db.deleteFrom('alert_ids').where('id', 'in', old.limit(SWEEP_ROWS));
    while (!signal.aborted) {
      if ((await removal.executeTakeFirstOrThrow()).numDeletedRows < SWEEP_ROWS) return;
    }
  }
}
