// Gets notices to people by one rule: whoever heard that an alert began hears that it ended, in
// order, and nobody else does. Policies decide where the other notices go. Each send is recorded in
// the alert's `Audience`, however late it happens, and the resolution goes to the listeners there.

import { sql } from 'kysely';
import { messageOf } from '../../../base/errors.ts';
import { formatCount } from '../../../base/text.ts';
import { formatTimestamp } from '../../../base/timestamp.ts';
import { hashOfTenant } from '../../../model/access/tenant-hash.ts';
import { ALERT_LIMITS } from '../../../model/notifications/alert.ts';
import type { DispatchAnswer } from '../../../model/notifications/dispatch-answer.ts';
import { LabelCounter } from '../../../runtime/metrics/label-counter.ts';
import { hasRoomInTable, queueFull } from '../../../runtime/store/fair-share.ts';
import type { JobOutcome } from '../../../runtime/store/jobs/job.ts';
import type { Transaction } from '../../../runtime/store/store.ts';
import type { Dependencies } from '../../dependencies.ts';
import type { DispatchCall } from '../../dispatch/decide.ts';
import type { Delivery } from '../../dispatch/delivery.ts';
import type { Sending } from '../../sending/sending.ts';
import type { Workflows } from '../../workflows/workflows.ts';
import type { AlertTransaction } from '../alert-transaction.ts';
import type { Audience } from './audience.ts';
import { Audiences, type AudiencesDependencies } from './audiences.ts';
import {
  addToLanes,
  audienceIdIn,
  audienceIdOf,
  dispatchRequestOf,
  firstInLane,
  isRefusal,
  laneJobOf,
  laneOf,
  newNoticeId,
  openNotice,
  removeFromLane,
  SEND_JOB,
  type WaitingNotice,
} from './lanes.ts';
import { addressChange, type Heard, type Listener, resolutionRule } from './listener.ts';
import { SilencedOnsets } from './silenced-onsets.ts';

/** More than the number of notices that one transaction can produce. */
const PLACES_PER_TRANSACTION = 10_000;
/** How long after a queued message's next attempt its status is checked again. */
const RECHECK_DELAY_MS = 1000;
/** A message that waits for an earlier one has no such time. */
const BEHIND_ANOTHER_MS = 4000;
/** The time of that attempt may come from a clock that was ahead. */
const MAX_RECHECK_MS = 300_000;

export interface AlertsDependencies extends AudiencesDependencies, Dependencies<'running'> {
  readonly delivery: Pick<Delivery, 'dispatch' | 'dryRun'>;
  readonly sending: Pick<Sending, 'onSent'>;
  readonly workflows: Pick<Workflows, 'cancelIn'>;
}

/**
 * Notices are stored in the transaction that causes them, and jobs dispatch them under a fixed id,
 * so a job that runs twice sends once. Several jobs may drain one lane at the same time.
 */
export class AlertNotices {
  readonly outcomes = new LabelCounter('outcome', ['executed', 'refused']);
  readonly audiences: Audiences;
  readonly #deps: AlertsDependencies;
  readonly #silenced: SilencedOnsets;

  constructor(deps: AlertsDependencies) {
    this.#deps = deps;
    this.audiences = new Audiences(deps);
    this.#silenced = new SilencedOnsets(deps, this.audiences);
    deps.sending.onSent((tx, sent) => this.audiences.onSent(tx, sent));
    deps.jobs.register(SEND_JOB, ({ payload }, signal) => this.#drain(String(payload), signal));
  }

  async assertRoom(tx: Transaction, { notices }: AlertTransaction): Promise<void> {
    const queue = { table: 'alert_notices', where: sql`true`, limit: ALERT_LIMITS.unsent } as const;
    for (const tenant of new Set(notices.map((notice) => notice.tenant))) {
      if (await hasRoomInTable(tx, queue, hashOfTenant(tenant))) continue;
      throw queueFull(`${formatCount(queue.limit)} messages about alerts that wait to be sent`);
    }
  }

  store(tx: Transaction, changes: AlertTransaction): Promise<void> {
    const waiting = changes.notices.flatMap(({ providers, hasAudience, ...pending }, at) =>
      providers.map((provider) => {
        const one = { ...pending, provider, place: changes.number * PLACES_PER_TRANSACTION + at };
        return { ...one, id: newNoticeId(hasAudience ? audienceIdOf(one) : undefined) };
      }),
    );
    return addToLanes(tx, this.#deps, waiting);
  }

  async #drain(lane: string, signal: AbortSignal): Promise<JobOutcome | undefined> {
    for (;;) {
      const row = await firstInLane(this.#deps.store.db, lane);
      if (!row) return undefined;
      signal.throwIfAborted();
      const next = openNotice(this.#deps, row);
      if (next.listener) await this.#resolveFor(next.listener, next);
      else if (next.notice.phase === 'resolution' && audienceIdIn(next.id)) await this.#end(next);
      else {
        const wait = await this.#announce(next);
        if (wait) return wait;
      }
    }
  }

  /** Dispatches a notice as the policies say. While it is queued, its lane waits. */
  async #announce(next: WaitingNotice): Promise<JobOutcome | undefined> {
    const notice = audienceIdIn(next.id)
      ? await this.#whileFirst(next, async (audience) => audience.begin(next))
      : next.notice;
    if (!notice) return undefined;
    const sent = { ...next, notice };
    const answer = await this.#dispatch(sent);
    // A queued message keeps its old address, and must not hold up those for a new one.
    if (answer?.outcome === 'queued' && !(await addressChange(this.#deps, answer)))
      return this.#waitFor(next, answer);
    const logged = await this.#loggedMessageOf(answer);
    await this.#finish(next, answer, async (audience, tx) => {
      audience.dispatched(sent, answer);
      if (logged) await this.audiences.hear(tx, audience, next.id, logged);
      if (answer?.delivery?.status === 'sent') audience.settle(next.id);
      if (answer?.silence && notice.phase === 'onset')
        await this.#silenced.watch(tx, next, answer.silence);
    });
    return undefined;
  }

  /** `Audiences` then queues the resolution for each listener, now and as more appear. */
  async #end(resolution: WaitingNotice): Promise<void> {
    await this.#whileFirst(resolution, async (audience, tx) => {
      // An error that has only gone quiet may not be over, so its escalation goes on.
      for (const run of (resolution.isBySource && audience.state.runs) || [])
        await this.#deps.workflows.cancelIn(tx, run, resolution.actor);
      audience.end(resolution, resolution.isOnlyForIncidents === true);
      await removeFromLane(tx, resolution.id);
    });
  }

  /** The lane does not wait for it, so that a listener that is down holds up no other. */
  async #resolveFor(listener: Listener, resolution: WaitingNotice): Promise<void> {
    const { running, snapshots } = this.#deps;
    const providers = running()?.snapshot.content.settings.alerts?.providers ?? [];
    // That episode's resolution will end both, while this one would end it too early.
    const answer = (await this.audiences.hasHeardLater(listener, resolution, providers))
      ? undefined
      : await this.#dispatchTo(listener, resolution);
    await this.#finish(resolution, answer, async (audience, tx) => {
      if (answer?.outcome !== 'queued') audience.settle(resolution.id);
      await snapshots.release(tx, listener.id);
    });
  }

  async #dispatchTo(
    listener: Listener,
    resolution: WaitingNotice,
  ): Promise<DispatchAnswer | undefined> {
    const engine = (await addressChange(this.#deps, listener))?.former ?? this.#deps.running();
    const rule = engine && resolutionRule(engine, listener, resolution.provider);
    const addressed = { ...resolution, provider: listener.provider };
    return this.#dispatch(addressed, { engine, rule, noFallback: true });
  }

  /** Undefined if another job has moved the lane on, or has put a resolution before the notice. */
  #whileFirst<Result>(
    next: WaitingNotice,
    work: (audience: Audience, tx: Transaction) => Promise<Result>,
  ): Promise<Result | undefined> {
    return this.#deps.store.transaction((tx) =>
      this.audiences.change(tx, audienceIdOf(next), async (audience) =>
        (await firstInLane(tx, laneOf(next)))?.id === next.id ? work(audience, tx) : undefined,
      ),
    );
  }

  /** Removes a dispatched notice. Only the job that does so runs `work`. */
  #finish(
    done: WaitingNotice,
    answer: DispatchAnswer | undefined,
    work: (audience: Audience, tx: Transaction) => Promise<void>,
  ): Promise<void> {
    return this.#deps.store.transaction((tx) =>
      this.audiences.change(tx, audienceIdOf(done), async (audience) => {
        if (!(await removeFromLane(tx, done.id))) return;
        if (audienceIdIn(done.id)) await work(audience, tx);
        tx.afterCommit(() => this.outcomes.add(answer?.outcome ?? 'refused'));
      }),
    );
  }

  /** A message to a `log` provider skips the outbox, so `onSent` does not report it. */
  async #loggedMessageOf(answer: DispatchAnswer | undefined): Promise<Heard | undefined> {
    if (answer?.response?.logged !== true) return undefined;
    const engine = (await addressChange(this.#deps, answer))?.former ?? this.#deps.running();
    const action = { payload: {}, metadata: {}, createdAt: formatTimestamp(this.#deps.clock()) };
    return engine && { action, engine, provider: answer.provider };
  }

  /** The job has the notice's id, so only one job waits, however many notices are behind it. */
  #waitFor(next: WaitingNotice, { delivery, error }: DispatchAnswer): JobOutcome {
    const { jobs, clock } = this.#deps;
    const unknownAt = clock() + (error ? BEHIND_ANOTHER_MS : 0);
    const waitMs = Math.max(0, (Date.parse(delivery?.nextAttemptAt ?? '') || unknownAt) - clock());
    const runAt = clock() + Math.min(waitMs, MAX_RECHECK_MS) + RECHECK_DELAY_MS;
    return { write: (tx) => jobs.enqueue(tx, { ...laneJobOf(next), id: next.id, runAt }) };
  }

  /** Undefined if it is refused. */
  async #dispatch(
    one: WaitingNotice,
    call?: Omit<DispatchCall, 'actor'>,
  ): Promise<DispatchAnswer | undefined> {
    const { delivery, log } = this.#deps;
    const { provider, notice, actor } = one;
    try {
      return await delivery.dispatch(dispatchRequestOf(one), { ...call, actor });
    } catch (error) {
      if (!isRefusal(error)) throw error;
      log('alert.refused', { provider, fingerprint: notice.fingerprint, error: messageOf(error) });
      return undefined;
    }
  }
}
