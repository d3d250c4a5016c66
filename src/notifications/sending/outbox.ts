import { compareText } from '../../base/compare-text.ts';
import { messageOf } from '../../base/errors.ts';
import { formatTimestamp } from '../../base/timestamp.ts';
import { releaseClaims } from '../../engine/dispatch/claims.ts';
import { noticeIn } from '../../model/notifications/alert.ts';
import type { DeliveryReport } from '../../model/notifications/dispatch-answer.ts';
import { ActionPrivacy } from '../../runtime/audit/events/dispatch-events.ts';
import type { PreparedEngine } from '../../runtime/snapshots/prepare.ts';
import { countersWithin } from '../../runtime/store/counters.ts';
import { isUnavailable } from '../../runtime/store/database.ts';
import type { Job, JobOutcome, NewJob } from '../../runtime/store/jobs/job.ts';
import type { Transaction } from '../../runtime/store/store.ts';
import type { Dependencies } from '../dependencies.ts';
import { deadLetter } from './dead-letter.ts';
import { Delays } from './delays.ts';
import { orderKeyOf, settlesIncident } from './incident.ts';
import {
  asideOf,
  findStartable,
  findStranded,
  isFirst,
  joinLine,
  nextPlace,
  overtakeDeadLetters,
  type PlacedRow,
} from './order.ts';
import {
  IN_ORDER,
  type NewDelivery,
  type OnSent,
  type SendResult,
  type SentMessage,
} from './outgoing.ts';
import { providerNamed } from './provider-caller.ts';
import { QueueDepths } from './queue-depths.ts';
import {
  type DeliveryRow,
  deliveryKeyOf,
  newDeliveryRow,
  openDelivery,
  writeReport,
} from './rows.ts';
import type { Sender } from './sender.ts';

const JOB_TYPE = 'delivery.send';
/** The longer a breaker has held a message, the less often it is retried, up to this interval. */
const MAX_BREAKER_POLL_MS = 300_000;

const BEHIND_ANOTHER: DeliveryReport = { status: 'queued', attempts: 0, error: IN_ORDER };

type OutboxDependencies = Dependencies<
  'store' | 'jobs' | 'trail' | 'cipher' | 'snapshots' | 'limits' | 'clock' | 'running'
>;

/** A stored message, decrypted, with the engine of its snapshot. */
interface QueuedMessage {
  readonly row: DeliveryRow;
  readonly delivery: NewDelivery;
  readonly engine: PreparedEngine;
}

/** Makes the first attempt, after the commit. Resolves to undefined if that takes too long. */
export type TryNow = () => Promise<DeliveryReport | undefined>;

/** Each provider has its own queue, so that one that hangs cannot use up the workers of others. */
function jobFor({ id, provider, tenant_hash: tenantHash }: PlacedRow): NewJob {
  const queue = `provider:${provider}`;
  return { type: JOB_TYPE, id: deliveryKeyOf(id), queue, tenantHash, payload: id };
}

/** Keeps a message, and the snapshot that ruled on it, until it is sent or fails permanently. */
export class Outbox {
  readonly depths: QueueDepths;
  readonly delays: Delays;
  readonly sentListeners: OnSent[] = [];
  readonly #deps: OutboxDependencies;
  readonly #sender: Sender;
  readonly #callers = new Map<string, (report?: DeliveryReport) => void>();

  constructor(deps: OutboxDependencies, sender: Sender) {
    this.#deps = deps;
    this.#sender = sender;
    this.depths = new QueueDepths(deps, 'queued');
    this.delays = new Delays(deps, this);
    deps.jobs.register(JOB_TYPE, (job, signal) => this.#run(job, signal));
  }

  async enqueue(tx: Transaction, delivery: NewDelivery, engine: PreparedEngine): Promise<void> {
    const row = await this.store(tx, delivery, engine, delivery.delay ? 'delayed' : 'queued');
    await (delivery.delay
      ? this.delays.start(tx, row, delivery)
      : this.schedule(tx, row, delivery));
  }

  /** Queues a message whose caller is waiting. If this node dies, another takes over the job. */
  async enqueueNow(
    tx: Transaction,
    delivery: NewDelivery,
    engine: PreparedEngine,
  ): Promise<TryNow> {
    if (delivery.delay) {
      const delayed = await this.store(tx, delivery, engine, 'delayed');
      const report = await this.delays.start(tx, delayed, delivery);
      return async () => report;
    }
    const row = await this.store(tx, delivery, engine, 'queued');
    if (!(await isFirst(tx, row))) {
      await this.schedule(tx, row, delivery);
      return async () => BEHIND_ANOTHER;
    }
    const job = (await this.#deps.jobs.enqueueLeased(tx, jobFor(row))) as Job;
    tx.afterCommit(() => this.depths.change(row, 1));
    return () => this.#tryNow(job, { row, delivery, engine });
  }

  /** Nothing is sent until it is scheduled. */
  async store(
    tx: Transaction,
    delivery: NewDelivery,
    engine: PreparedEngine,
    status: 'held' | 'delayed' | 'queued',
  ): Promise<DeliveryRow> {
    const { snapshot } = engine;
    const { action, noFallback } = delivery;
    const key = orderKeyOf(action, engine);
    // An alert is resolved only for those who have heard it, so nothing has to wait for its release.
    const standsAside = key !== null && status !== 'queued' && noticeIn(action.payload);
    const hasFallback =
      providerNamed(engine, action.provider)?.circuitBreaker.fallback !== undefined;
    const row = newDeliveryRow(this.#deps, delivery, {
      status,
      snapshot_id: snapshot.id,
      no_fallback: Number(noFallback === true && hasFallback),
      ...(await nextPlace(tx, standsAside ? asideOf(key) : key)),
    });
    await this.#deps.snapshots.hold(tx, deliveryKeyOf(row.id), snapshot);
    await tx.insertInto('deliveries').values(row).execute();
    return row;
  }

  /** For a row that is `queued`. */
  async schedule(tx: Transaction, queued: DeliveryRow, delivery: NewDelivery): Promise<void> {
    const row = await joinLine(tx, queued);
    if (row.order_key === null) await this.#deps.jobs.enqueue(tx, jobFor(row));
    else await this.startNext(tx, row);
    tx.afterCommit(() => this.depths.change(row, 1));
    if (await isFirst(tx, row)) return;
    await writeReport(tx, this.#deps, delivery, BEHIND_ANOTHER);
    // A page must not wait for the morning because a warning about its incident does.
    if (!settlesIncident(delivery.action)) await this.delays.endBefore(tx, row);
  }

  /** Starts the message of this one's key whose turn has come. */
  async startNext(tx: Transaction, { order_key: key }: PlacedRow): Promise<void> {
    for (const row of key === null ? [] : await findStartable(tx, key)) {
      // An insert would wait for a job that is just ending, while that waits for the key.
      const job = tx.selectFrom('jobs').select('id').where('id', '=', deliveryKeyOf(row.id));
      if (!(await job.executeTakeFirst())) await this.#deps.jobs.enqueue(tx, jobFor(row));
    }
  }

  async announceSent(tx: Transaction, sent: SentMessage): Promise<void> {
    for (const listener of this.sentListeners) await listener(tx, sent);
  }

  async startStranded(): Promise<void> {
    const { store } = this.#deps;
    for (const row of await findStranded(store)) {
      await store.transaction((tx) => this.startNext(tx, row));
    }
  }

  /** For a message that will not be sent: frees its dedup keys and releases its snapshot. */
  async abandon(tx: Transaction, id: string, { claims = [] }: NewDelivery): Promise<void> {
    const { snapshots, clock } = this.#deps;
    const inOrder = claims.toSorted((a, b) => compareText(a.key.join(), b.key.join()));
    await releaseClaims(countersWithin(tx), inOrder, clock());
    await snapshots.release(tx, deliveryKeyOf(id));
  }

  /** Answers `queued` to every caller that is still waiting. */
  stop(): void {
    for (const answer of this.#callers.values()) answer();
  }

  #tryNow(job: Job, queued: QueuedMessage): ReturnType<TryNow> {
    const { jobs, limits } = this.#deps;
    const { id } = queued.row;
    return new Promise((resolve) => {
      const answer = (report?: DeliveryReport): void => {
        clearTimeout(timer);
        this.#callers.delete(id);
        resolve(report);
      };
      const timer = setTimeout(answer, limits.answerMs);
      this.#callers.set(id, answer);
      // If the queue is busy, a later poll runs the job and answers the caller.
      jobs
        .runNow(job, (_, signal) => this.#send(queued, signal))
        .then(
          (result) => result === 'queued' || answer(),
          () => answer(),
        );
    });
  }

  async #run({ payload, dueAt }: Job, signal: AbortSignal): Promise<JobOutcome | undefined> {
    const { store, cipher, snapshots } = this.#deps;
    const row = await store.db
      .selectFrom('deliveries')
      .selectAll()
      .where('id', '=', String(payload))
      .executeTakeFirst();
    if (row?.status !== 'queued') return undefined;
    const delivery = openDelivery(row, cipher);
    let engine: PreparedEngine;
    try {
      engine = await snapshots.engineOf(row.snapshot_id);
    } catch (error) {
      return this.#failUnloadable(row, delivery, error);
    }
    return this.#send({ row, delivery, engine }, signal, dueAt);
  }

  /**
   * The secrets of its snapshot may be gone. A dead letter can be resent under the running
   * snapshot.
   */
  #failUnloadable(row: DeliveryRow, delivery: NewDelivery, cause: unknown): JobOutcome {
    const { clock, limits, running } = this.#deps;
    const engine = running();
    if (!engine || isUnavailable(cause) || clock() - row.since < limits.waitingMs) throw cause;
    const message = `the message's snapshot cannot be loaded: ${messageOf(cause)}`;
    const error = { kind: 'configuration', message };
    return this.#outcomeOf(
      { row, delivery, engine },
      { status: 'failed', failures: row.failures, error },
    );
  }

  async #send(queued: QueuedMessage, signal: AbortSignal, dueAt?: number): Promise<JobOutcome> {
    const { row, delivery, engine } = queued;
    const onlyFallback = dueAt !== undefined && !(await isFirst(this.#deps.store.db, row));
    const attempt = { ...delivery, engine, failures: row.failures, dueAt, onlyFallback };
    const result = await this.#sender.attempt(attempt, signal);
    return this.#outcomeOf(queued, this.#applyAge(result, row));
  }

  #outcomeOf(queued: QueuedMessage, result: SendResult): JobOutcome {
    const { row, delivery } = queued;
    return {
      ...(result.status === 'retry' && { repeatAt: result.retryAt }),
      write: async (tx) => {
        const report = await this.#record(tx, queued, result);
        if (result.status !== 'retry') await this.startNext(tx, row);
        await writeReport(tx, this.#deps, delivery, report);
        tx.afterCommit(() => {
          if (result.status !== 'retry') this.depths.change(row, -1);
          this.#callers.get(row.id)?.(report);
        });
      },
    };
  }

  #applyAge(result: SendResult, { since }: DeliveryRow): SendResult {
    if (result.status !== 'retry' || result.error.kind !== 'breaker_open') return result;
    const { clock, limits } = this.#deps;
    const ageMs = clock() - since;
    if (ageMs >= limits.waitingMs) {
      const error = {
        kind: 'too_old',
        message: `the message has waited too long: ${result.error.message}`,
      };
      return { status: 'failed', failures: result.failures, error };
    }
    const soonest = clock() + Math.min(ageMs / 10, MAX_BREAKER_POLL_MS);
    return { ...result, retryAt: Math.max(result.retryAt, soonest) };
  }

  async #record(
    tx: Transaction,
    queued: QueuedMessage,
    result: SendResult,
  ): Promise<DeliveryReport> {
    const { row, delivery, engine } = queued;
    const { content } = engine.snapshot;
    if (result.status === 'sent') {
      const { action, dispatchIds = [] } = delivery;
      await this.announceSent(tx, { ...result, dispatchIds, action, engine });
      await tx.deleteFrom('deliveries').where('id', '=', row.id).execute();
      await overtakeDeadLetters(tx, row, result.provider !== row.provider);
      await this.#deps.snapshots.release(tx, deliveryKeyOf(row.id));
      const privacy = new ActionPrivacy(content, action, [result.response]);
      return { ...result, attempts: row.failures + 1, response: privacy.hide(result.response) };
    }
    const { failures, error } = result;
    if (result.status === 'retry') {
      if (failures !== row.failures) {
        await tx.updateTable('deliveries').set({ failures }).where('id', '=', row.id).execute();
      }
      const nextAttemptAt = formatTimestamp(result.retryAt);
      return { status: 'queued', attempts: failures, error, nextAttemptAt };
    }
    await this.abandon(tx, row.id, delivery);
    await deadLetter(tx, this.#deps, { row: { ...row, failures }, delivery, content, error });
    return { status: 'failed', attempts: failures, error, deadLetterId: row.id };
  }
}
