// Receives alerts on a node, counts them in the database, and dispatches a few notices for many
// occurrences. The rules for when to notify are in aggregation/, which the alert logger shares,
// and those for whom to notify are in telling/.

import { CLOCK_TOLERANCE_MS } from '../../base/clock-step.ts';
import { withDeadline } from '../../base/deadline.ts';
import { BylawError } from '../../base/errors.ts';
import { ALERT_LIMITS, ALERT_PHASES, type AlertReceipt } from '../../model/notifications/alert.ts';
import type { CompiledSettings } from '../../model/snapshot/snapshot.ts';
import { counter, gauge, type MetricFamily } from '../../runtime/metrics/family.ts';
import { LabelCounter } from '../../runtime/metrics/label-counter.ts';
import type { Transaction } from '../../runtime/store/store.ts';
import { ADVANCE_JOB, AlertTransaction, type CountResult } from './alert-transaction.ts';
import {
  type AlertReporter,
  type AlertSubmission,
  type IncomingAlert,
  incomingAlertOf,
} from './incoming-alert.ts';
import { AlertNotices, type AlertsDependencies } from './telling/notices.ts';
import { type Waiter, WaitingAlerts } from './waiting-alerts.ts';

const SWEEP_MS = 60_000;
const SWEEP_ROWS = 1000;
/** A metrics scrape must get an answer even when the database is down. */
const SCRAPE_TIMEOUT_MS = 1000;

/** Requests that arrive while a transaction is running share the next one. */
export class Alerts {
  readonly #deps: AlertsDependencies;
  readonly #notices: AlertNotices;
  readonly #received = new LabelCounter('outcome', [
    'accepted',
    'duplicate',
    'ignored',
    'overflowed',
  ]);
  readonly #phases = new LabelCounter('phase', ALERT_PHASES);
  readonly #waiting = new WaitingAlerts();
  #isCounting = false;

  constructor(deps: AlertsDependencies) {
    this.#deps = deps;
    this.#notices = new AlertNotices(deps);
    deps.jobs.register(ADVANCE_JOB, (_job, signal) => this.#advance(signal));
    deps.jobs.every('alerts.sweep', SWEEP_MS, async (signal) => {
      await this.#recallFromFuture();
      await this.#advance(signal);
      await this.#sweepIds(signal);
      await this.#notices.audiences.sweep(signal);
    });
  }

  /** Resolves once the alerts, and the messages that they cause, are stored. */
  async report(
    submissions: readonly AlertSubmission[],
    reporter: AlertReporter,
    settings: CompiledSettings,
  ): Promise<AlertReceipt> {
    if (!settings.alerts) {
      // What began before the settings were removed must still end.
      const ended = submissions.filter(({ source }) => source?.status === 'resolved');
      await this.#countAll(ended, reporter, settings);
      const help = 'name at least one provider under alerts.providers in Settings';
      throw new BylawError('CONFLICT', 'the running snapshot has nowhere to send alerts', { help });
    }
    const reported = submissions.filter((one) => !one.isLeftover);
    const results = await this.#countAll(reported, reporter, settings);
    await this.#countAll(
      submissions.filter((one) => one.isLeftover),
      reporter,
      settings,
    );
    const ignored = reported.length - results.length;
    const duplicates = results.filter((result) => result === 'duplicate').length;
    this.#received.add('ignored', ignored);
    for (const result of results) this.#received.add(result);
    return { accepted: results.length - duplicates, duplicates, ignored };
  }

  families(): MetricFamily[] {
    const live = this.#deps.store.db
      .selectFrom('alerts')
      .select((eb) => eb.fn.countAll().as('size'));
    return [
      counter('bylaw_alerts_total', 'Alerts that were reported.', () => this.#received.samples()),
      counter('bylaw_alert_notices_total', 'Messages about alerts.', () => this.#phases.samples()),
      counter('bylaw_alert_dispatches_total', 'Dispatches of messages about alerts.', () =>
        this.#notices.outcomes.samples(),
      ),
      gauge('bylaw_alerts_live', 'Fingerprints that have not resolved.', () =>
        withDeadline(live.executeTakeFirstOrThrow(), SCRAPE_TIMEOUT_MS, Error).then(
          ({ size }) => Number(size),
          () => undefined,
        ),
      ),
    ];
  }

  async #countAll(
    submissions: readonly AlertSubmission[],
    reporter: AlertReporter,
    settings: CompiledSettings,
  ): Promise<CountResult[]> {
    const results: CountResult[] = [];
    for (let at = 0; at < submissions.length; at += ALERT_LIMITS.batch) {
      const arrivals = submissions
        .slice(at, at + ALERT_LIMITS.batch)
        .flatMap((one) => incomingAlertOf(one, reporter, settings, this.#deps.clock()) ?? []);
      if (arrivals.length > 0) results.push(...(await this.#count(reporter.tenant, arrivals)));
    }
    return results;
  }

  #count(tenant: string, arrivals: readonly IncomingAlert[]): Promise<CountResult[]> {
    const counted = this.#waiting.add(tenant, arrivals);
    if (!this.#isCounting) void this.#countWaiting();
    return counted;
  }

  async #countWaiting(): Promise<void> {
    this.#isCounting = true;
    for (
      let batch = this.#waiting.nextBatch();
      batch.length > 0;
      batch = this.#waiting.nextBatch()
    ) {
      await this.#countBatch(batch);
    }
    this.#isCounting = false;
  }

  async #countBatch(waiters: readonly Waiter[]): Promise<void> {
    try {
      const results = await this.#inTransaction(async (changes, tx) => {
        const counted = await changes.count(waiters.flatMap((waiter) => waiter.arrivals));
        await this.#notices.assertRoom(tx, changes);
        return counted;
      });
      for (const waiter of waiters) waiter.resolve(results.splice(0, waiter.arrivals.length));
    } catch (error) {
      const tenants = new Set(waiters.map(({ tenant }) => tenant));
      // A tenant that has used its share must not have the others refused with it.
      if (error instanceof BylawError && error.code === 'QUEUE_FULL' && tenants.size > 1) {
        for (const one of tenants)
          await this.#countBatch(waiters.filter(({ tenant }) => tenant === one));
      } else for (const waiter of waiters) waiter.reject(error);
    }
  }

  #inTransaction<Result>(
    work: (changes: AlertTransaction, tx: Transaction) => Promise<Result>,
  ): Promise<Result> {
    const { store, jobs, cipher, clock, log, running } = this.#deps;
    const content = running()?.snapshot.content;
    return store.transaction(async (tx) => {
      const changes = await AlertTransaction.begin(tx, { jobs, cipher, clock, log, content });
      const result = await work(changes, tx);
      await changes.save();
      await this.#notices.store(tx, changes);
      tx.afterCommit(() => {
        for (const { notice } of changes.notices) this.#phases.add(notice.phase);
      });
      return result;
    });
  }

  async #advance(signal: AbortSignal): Promise<undefined> {
    const { store, clock, running } = this.#deps;
    if (!running()) return;
    const due = store.db
      .selectFrom('alerts')
      .select('id')
      .where('due_at', '<=', Math.floor(clock()));
    let isMore = (await due.limit(1).executeTakeFirst()) !== undefined;
    while (isMore && !signal.aborted) {
      isMore =
        (await this.#inTransaction((changes) => changes.advance(ALERT_LIMITS.batch))) ===
        ALERT_LIMITS.batch;
    }
  }

  /** Makes the alerts that a clock that was ahead has written due, so that their times are mended. */
  async #recallFromFuture(): Promise<void> {
    const { store, clock } = this.#deps;
    const now = Math.floor(clock());
    const ahead = store.db.updateTable('alerts').where('written_at', '>', now + CLOCK_TOLERANCE_MS);
    await ahead.set({ due_at: now, written_at: now }).execute();
  }

  async #sweepIds(signal: AbortSignal): Promise<void> {
    const { store, clock } = this.#deps;
    const before = Math.floor(clock()) - ALERT_LIMITS.idKeptMs;
    const old = store.db.selectFrom('alert_ids').select('id').where('created_at', '<', before);
    const removal = store.db.deleteFrom('alert_ids').where('id', 'in', old.limit(SWEEP_ROWS));
    while (!signal.aborted) {
      if ((await removal.executeTakeFirstOrThrow()).numDeletedRows < SWEEP_ROWS) return;
    }
  }
}
