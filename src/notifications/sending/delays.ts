import { formatTimestamp } from '../../base/timestamp.ts';
import type { DeliveryReport } from '../../model/notifications/dispatch-answer.ts';
import type { Job, JobOutcome } from '../../runtime/store/jobs/job.ts';
import type { Transaction } from '../../runtime/store/store.ts';
import type { Dependencies } from '../dependencies.ts';
import type { RuledDispatch } from '../ruled-dispatch.ts';
import { lockKey, standsAside } from './order.ts';
import type { Delay, NewDelivery } from './outgoing.ts';
import { QueueDepths } from './queue-depths.ts';
import { type DeliveryRow, openDelivery, writeReport } from './rows.ts';

const JOB_TYPE = 'delivery.delay';
/** How often a message whose delay is over looks for room in its provider's queue. */
const FULL_QUEUE_POLL_MS = 60_000;

type DelaysDependencies = Dependencies<'store' | 'jobs' | 'cipher' | 'limits' | 'clock'>;

/** Where a message goes when its delay is over. */
interface Queue {
  readonly depths: QueueDepths;
  schedule(tx: Transaction, row: DeliveryRow, delivery: NewDelivery): Promise<void>;
}

const jobIdOf = (id: string): string => `delay:${id}`;

export function delayOf({ ruling, timeMs }: RuledDispatch): Delay | undefined {
  if (ruling.delayedUntil === undefined) return undefined;
  const untilMs = Date.parse(ruling.delayedUntil);
  return { untilMs, lengthMs: untilMs - Math.floor(timeMs) };
}

/**
 * Keeps the messages that a `delay` policy has put off. They have a limit of their own, so that a
 * night's backlog leaves the provider's queue to what is urgent.
 */
export class Delays {
  readonly depths: QueueDepths;
  readonly #deps: DelaysDependencies;
  readonly #queue: Queue;

  constructor(deps: DelaysDependencies, queue: Queue) {
    this.#deps = deps;
    this.#queue = queue;
    this.depths = new QueueDepths(deps, 'delayed');
    deps.jobs.register(JOB_TYPE, (job) => this.#run(job));
  }

  /** For a row that is `delayed`. */
  async start(tx: Transaction, row: DeliveryRow, delivery: NewDelivery): Promise<DeliveryReport> {
    const { jobs, clock } = this.#deps;
    const { untilMs, lengthMs } = delivery.delay as Delay;
    // An approval or a group may have kept a time that comes from a clock that was ahead.
    const runAt = Math.min(untilMs, clock() + lengthMs);
    const { id, tenant_hash: tenantHash } = row;
    await jobs.enqueue(tx, { type: JOB_TYPE, id: jobIdOf(id), payload: id, tenantHash, runAt });
    const report = {
      status: 'delayed',
      attempts: 0,
      nextAttemptAt: formatTimestamp(runAt),
    } as const;
    await writeReport(tx, this.#deps, delivery, report);
    tx.afterCommit(() => this.depths.change(row, 1));
    return report;
  }

  /** Queues the delayed messages that are before this one in its key, if they are due by `byMs`. */
  async endBefore(tx: Transaction, row: DeliveryRow, byMs = Infinity): Promise<void> {
    const rows = tx.selectFrom('deliveries');
    const earlier = await rows
      .select('id')
      .where((eb) => eb.and({ order_key: row.order_key, status: 'delayed' }))
      .where('order_place', '<', row.order_place)
      .orderBy('order_place')
      .execute();
    for (const { id } of earlier) {
      const one = await rows.selectAll().where('id', '=', id).executeTakeFirstOrThrow();
      const delivery = openDelivery(one, this.#deps.cipher);
      if ((delivery.delay as Delay).untilMs > byMs) continue;
      // A job that is running waits for the key's lock, and then finds nothing to do.
      await tx
        .deleteFrom('jobs')
        .where('id', '=', jobIdOf(one.id))
        .where('lease', 'is', null)
        .execute();
      await this.#end(tx, one, delivery);
    }
  }

  async #run({ payload }: Job): Promise<JobOutcome | undefined> {
    const { store, cipher, clock } = this.#deps;
    const rows = store.db.selectFrom('deliveries').selectAll();
    const row = await rows.where('id', '=', String(payload)).executeTakeFirst();
    if (row?.status !== 'delayed') return undefined;
    // One with a key goes regardless, since the queue may be full of those that wait for it.
    if (
      row.order_key === null &&
      !(await this.#queue.depths.hasRoom(row.provider, row.tenant_hash))
    ) {
      return { repeatAt: clock() + FULL_QUEUE_POLL_MS };
    }
    const delivery = openDelivery(row, cipher);
    return {
      write: async (tx) => {
        await lockKey(tx, row.order_key);
        // The jobs of one moment run in any order.
        if (standsAside(row)) await this.endBefore(tx, row, delivery.delay?.untilMs);
        await this.#end(tx, row, delivery);
      },
    };
  }

  async #end(tx: Transaction, row: DeliveryRow, delivery: NewDelivery): Promise<void> {
    const queued = { status: 'queued', since: Math.floor(this.#deps.clock()) } as const;
    const { numUpdatedRows } = await tx
      .updateTable('deliveries')
      .set(queued)
      .where((eb) => eb.and({ id: row.id, status: 'delayed' }))
      .executeTakeFirstOrThrow();
    if (numUpdatedRows === 0n) return;
    await writeReport(tx, this.#deps, delivery, { status: 'queued', attempts: 0 });
    await this.#queue.schedule(tx, { ...row, ...queued }, delivery);
    tx.afterCommit(() => this.depths.change(row, -1));
  }
}
