// Appends events to this node's hash chain. Events wait in bounded queues in memory, or in the
// `audit_pending` table if they committed with other data, and many share one transaction.

import { BylawError, messageOf } from '../../../base/errors.ts';
import { formatBytes, formatCount } from '../../../base/text.ts';
import type { ChainHead } from '../../../evidence/checkpoint.ts';
import { payloadTextsOf } from '../../../evidence/record.ts';
import type { AuditEvent } from '../../../model/audit/audit-event.ts';
import { gatherWrites } from '../../store/gather.ts';
import type { Store, Transaction } from '../../store/store.ts';
import { TRAIL_LIMITS } from '../limits.ts';
import { hasRecord, type TimedEvent } from './chain.ts';
import { OwnChain, type OwnChainOptions } from './own-chain.ts';
import { takePending } from './pending.ts';
import { FairWriteQueue, type QueuedWrite, WriteQueue } from './write-queue.ts';

export interface WriterOptions extends OwnChainOptions {
  readonly store: Store;
}

interface AwaitedWrite extends QueuedWrite {
  readonly resolve: () => void;
  readonly reject: (error: unknown) => void;
}

/** What one transaction wrote, and the chain's head if it commits. */
interface CommitAttempt {
  readonly head: ChainHead;
  readonly buffered: number;
  readonly dropped: number;
}

const QUEUE_FULL = `too many records are waiting for the database: the limit is ${formatCount(TRAIL_LIMITS.waitingEvents)}, or ${formatBytes(TRAIL_LIMITS.waitingBytes)}`;

const notRecorded = (reason: string, cause?: unknown): BylawError =>
  new BylawError('STORE_UNAVAILABLE', `this cannot be recorded in the audit trail: ${reason}`, {
    cause,
  });

/** Commits events to this node's chain in groups. It does not redact them. */
export class ChainWriter {
  /** Since the node started. */
  readonly counts = { written: 0, dropped: 0, failures: 0 };
  readonly chain: OwnChain;
  readonly #options: WriterOptions;
  readonly #awaited = new FairWriteQueue<AwaitedWrite>();
  readonly #buffered = new WriteQueue<QueuedWrite>();
  #bufferedDone = 0;
  #unrecordedDrops = 0;
  #mayHavePending = false;
  /** An attempt that failed during its commit, and so may have been committed. */
  #inDoubt: CommitAttempt | undefined;
  #failure: BylawError | undefined;
  #draining: Promise<void> | undefined;
  #timer: NodeJS.Timeout | undefined;
  #isClosed = false;

  constructor(options: WriterOptions) {
    this.#options = options;
    this.chain = new OwnChain(options);
  }

  get waiting(): number {
    return this.#awaited.length + this.#buffered.length;
  }

  write(events: readonly AuditEvent[]): Promise<void> {
    return new Promise((resolve, reject) => {
      const { events: timed, bytes } = this.#toQueuedWrite(events);
      if (this.#awaited.offer({ events: timed, bytes, resolve, reject })) this.#start();
      else reject(notRecorded(QUEUE_FULL));
    });
  }

  writeLater(events: readonly AuditEvent[]): void {
    if (!this.#buffered.offer(this.#toQueuedWrite(events))) {
      if (this.#unrecordedDrops === 0)
        this.#options.log('audit_dropping', { waiting: this.waiting });
      this.#unrecordedDrops += events.length;
      this.counts.dropped += events.length;
    }
    this.#startIn(TRAIL_LIMITS.lingerMs);
  }

  readonly appendPending = (): void => {
    this.#mayHavePending = true;
    this.#startIn(TRAIL_LIMITS.lingerMs);
  };

  /** Waits for what is queued now, and not for what keeps arriving. */
  async flush(): Promise<void> {
    const target = this.#bufferedDone + this.#buffered.length;
    while (this.#bufferedDone < target) await this.write([]);
    if (this.#hasWork || (await this.chain.hasGoneBack(this.#options.store.db)))
      await this.write([]);
  }

  countWritten(records: number): void {
    this.counts.written += records;
  }

  /** False if the database could not be reached. */
  async close(): Promise<boolean> {
    this.#isClosed = true;
    clearTimeout(this.#timer);
    this.#start();
    await this.#draining;
    const lost = this.#buffered.length + this.#unrecordedDrops;
    if (lost > 0) this.#options.log('audit_lost', { records: lost, error: this.#failure?.message });
    return this.#failure === undefined;
  }

  #toQueuedWrite(events: readonly AuditEvent[]): QueuedWrite {
    const timeMs = this.#options.clock();
    const timed = events.map((event) => ({
      event,
      timeMs,
      texts: payloadTextsOf(event.payload),
    }));
    return { events: timed, bytes: timed.reduce((sum, one) => sum + one.texts.payload.length, 0) };
  }

  get #hasWork(): boolean {
    return this.waiting > 0 || this.#mayHavePending || this.#unrecordedDrops > 0;
  }

  get #isBehind(): boolean {
    return this.#mayHavePending || this.#buffered.length >= TRAIL_LIMITS.batchEvents;
  }

  #start(): void {
    if (this.#hasWork) this.#draining ??= this.#drain();
  }

  async #drain(): Promise<void> {
    try {
      do {
        await gatherWrites(() => this.#awaited.length);
        await this.#commit();
      } while (this.#awaited.length > 0 || this.#isBehind || (this.#isClosed && this.#hasWork));
      if (this.#hasWork) this.#startIn(TRAIL_LIMITS.lingerMs);
    } catch (error) {
      this.#fail(error);
    }
    this.#draining = undefined;
  }

  async #commit(): Promise<void> {
    const { store, nodeId, log } = this.#options;
    let answered = 0;
    const attempt = await store.transaction(async (tx) => {
      const head = await this.chain.lock(tx);
      await this.#resolveInDoubt(tx);
      const pending = await this.#takePending(tx);
      // Taken as late as possible, so that everything queued meanwhile shares the commit.
      const [buffered, awaited] = [this.#buffered.nextBatch(), this.#awaited.nextBatch()];
      const dropped = this.#unrecordedDrops;
      const events =
        dropped > 0
          ? [...pending, ...this.#toQueuedWrite([dropEvent(nodeId, dropped)]).events]
          : pending;
      for (const entry of [...buffered, ...awaited]) events.push(...entry.events);
      answered = awaited.length;
      const moved = await this.chain.append(tx, head, events);
      this.#inDoubt = { head: moved, buffered: buffered.length, dropped };
      return { ...this.#inDoubt, written: events.length };
    });
    this.#dequeueCommitted(attempt);
    if (this.#failure) log('audit_recovered', { message: 'records are being written again' });
    this.#failure = undefined;
    for (const { resolve } of this.#awaited.remove(answered)) resolve();
    this.countWritten(attempt.written);
  }

  async #takePending(tx: Transaction): Promise<TimedEvent[]> {
    if (!this.#mayHavePending) return [];
    this.#mayHavePending = false;
    const pending = await takePending(tx, this.#options.nodeId);
    this.#mayHavePending ||= pending.length > 0;
    return pending;
  }

  /** The chain is locked, so the earlier transaction has ended one way or the other. */
  async #resolveInDoubt(tx: Transaction): Promise<void> {
    if (this.#inDoubt && (await hasRecord(tx, this.#inDoubt.head)))
      this.#dequeueCommitted(this.#inDoubt);
    this.#inDoubt = undefined;
  }

  #dequeueCommitted({ buffered, dropped }: CommitAttempt): void {
    this.#buffered.remove(buffered);
    this.#bufferedDone += buffered;
    this.#unrecordedDrops -= dropped;
    this.#inDoubt = undefined;
  }

  /** Rejects the writes that a caller waits for. The others are retried. */
  #fail(error: unknown): void {
    const failure = notRecorded(messageOf(error), error);
    if (!this.#failure) this.#options.log('audit_failed', { message: failure.message });
    this.#failure = failure;
    this.counts.failures++;
    this.#mayHavePending = true;
    for (const { reject } of this.#awaited.remove(this.#awaited.length)) reject(failure);
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#startIn(TRAIL_LIMITS.retryMs);
  }

  #startIn(delayMs: number): void {
    if (this.#timer || this.#isClosed) return;
    this.#timer = setTimeout(() => {
      this.#timer = undefined;
      this.#start();
    }, delayMs).unref();
  }
}

function dropEvent(nodeId: string, count: number): AuditEvent {
  const actor = { id: nodeId, type: 'node' };
  return {
    action: 'audit.dropped',
    entityType: 'node',
    entityId: nodeId,
    actor,
    payload: { count },
  };
}
