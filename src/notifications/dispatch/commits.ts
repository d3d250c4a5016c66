import { setImmediate as nextTurn } from 'node:timers/promises';
import { compareText } from '../../base/compare-text.ts';
import type { AuditEvent } from '../../model/audit/audit-event.ts';
import type {
  DeliveryReport,
  DispatchReferences,
} from '../../model/notifications/dispatch-answer.ts';
import type { PreparedEngine } from '../../runtime/snapshots/prepare.ts';
import { bulkInsert } from '../../runtime/store/bulk-insert.ts';
import { type PendingClaims, takeClaims } from '../../runtime/store/deferred-claims.ts';
import type { Transaction } from '../../runtime/store/store.ts';
import type { Dependencies } from '../dependencies.ts';
import type { LogSends } from '../sending/log-sends.ts';
import type { OutgoingMessage } from '../sending/outgoing.ts';
import { reportContextOf } from '../sending/rows.ts';
import { sealJson } from '../sending/stored-json.ts';
import { type DispatchKey, type StoredAnswer, sealAnswer } from './answers.ts';

const MAX_BATCH_SIZE = 128;
/** How long a batch may wait while more dispatches keep arriving to join it. */
const MAX_BATCH_WAIT_MS = 2;

const INSERT_IDS = {
  into: 'dispatches (id, tenant_hash, ended_at, answer, report)',
  onConflict: 'on conflict do nothing',
};

type CommitsDependencies = Dependencies<'store' | 'trail' | 'cipher' | 'clock' | 'onError'>;

/** What one dispatch commits, all or nothing. */
export interface DispatchCommit extends DispatchKey {
  readonly engine: PreparedEngine;
  readonly claims: PendingClaims;
  readonly stored: StoredAnswer;
  /** Its message is queued or held, so its id must not be swept yet. */
  readonly isOpen: boolean;
  /** A message to a `log` provider, which is written as soon as the transaction has committed. */
  readonly logSend?:
    | { readonly message: OutgoingMessage; readonly report: DeliveryReport }
    | undefined;
  events(references?: DispatchReferences): AuditEvent[];
}

interface QueuedCommit {
  readonly dispatch: DispatchCommit;
  readonly resolve: (committed: boolean | Promise<boolean>) => void;
  readonly reject: (error: unknown) => void;
}

interface Batch {
  readonly batch: QueuedCommit[];
  /** Each repeats an id or a dedup key of the batch, so it must be decided again. */
  readonly conflicting: QueuedCommit[];
}

/** Rolls back a transaction that found an id or a dedup key taken. */
class KeyTaken extends Error {}

const keyOf = ({ tenantHash, id }: DispatchKey): string => tenantHash + id;

/**
 * Commits dispatches. The id and the dedup keys are taken in the transaction that stores the work
 * and the audit record. If another request took one first, `commit` and `commitShared` write
 * nothing and resolve to false.
 */
export class Commits {
  readonly #deps: CommitsDependencies;
  readonly #logSends: LogSends;
  #waiting: QueuedCommit[] = [];
  #draining: Promise<void> | undefined;

  constructor(deps: CommitsDependencies, logSends: LogSends) {
    this.#deps = deps;
    this.#logSends = logSends;
  }

  /** For a small dispatch with no work of its own. It is committed in a batch with others. */
  commitShared(dispatch: DispatchCommit): Promise<boolean> {
    return new Promise((resolve, reject) => {
      this.#waiting.push({ dispatch, resolve, reject });
      this.#draining ??= this.#drain();
    });
  }

  commit(
    dispatch: DispatchCommit,
    work?: (tx: Transaction) => Promise<DispatchReferences | undefined>,
  ): Promise<boolean> {
    return this.#transact([dispatch], async (tx) => {
      const references = await work?.(tx);
      if (references) await this.#addReferences(tx, dispatch, references);
      for (const event of dispatch.events(references)) {
        await this.#deps.trail.recordRedactedIn(tx, event);
      }
    });
  }

  async idle(): Promise<void> {
    while (this.#draining) await this.#draining;
  }

  async #drain(): Promise<void> {
    while (this.#waiting.length > 0) {
      const deadline = performance.now() + MAX_BATCH_WAIT_MS;
      for (let seen = 0; seen < this.#waiting.length && performance.now() < deadline; ) {
        seen = this.#waiting.length;
        await nextTurn();
      }
      await this.#commitBatch(this.#nextBatch());
    }
    this.#draining = undefined;
  }

  /** A batch holds dispatches of one snapshot. */
  #nextBatch(): Batch {
    const batch: QueuedCommit[] = [];
    const conflicting: QueuedCommit[] = [];
    const later: QueuedCommit[] = [];
    const taken = new Set<string>();
    const engine = this.#waiting[0]?.dispatch.engine;
    for (const queued of this.#waiting) {
      const { dispatch } = queued;
      const keys = [keyOf(dispatch), ...dispatch.claims.keys()];
      if (dispatch.engine !== engine || batch.length >= MAX_BATCH_SIZE) later.push(queued);
      else if (keys.some((key) => taken.has(key))) conflicting.push(queued);
      else {
        batch.push(queued);
        for (const key of keys) taken.add(key);
      }
    }
    this.#waiting = later;
    return { batch, conflicting };
  }

  async #commitBatch({ batch, conflicting }: Batch): Promise<void> {
    const dispatches = batch.map(({ dispatch }) => dispatch);
    try {
      const events = dispatches.flatMap((dispatch) => dispatch.events());
      const committed = await this.#transact(dispatches, (tx) =>
        this.#deps.trail.appendIn(tx, events),
      );
      // If a key was taken, commit each one separately to find out whose key it was.
      for (const { dispatch, resolve } of batch) resolve(committed || this.commit(dispatch));
      for (const { resolve } of conflicting) resolve(false);
    } catch (error) {
      // The dispatches still in the queue would only run into the same outage.
      const failed = [...batch, ...conflicting, ...this.#waiting.splice(0)];
      for (const { reject } of failed) reject(error);
    }
  }

  async #transact(
    dispatches: DispatchCommit[],
    rest: (tx: Transaction) => Promise<void>,
  ): Promise<boolean> {
    const messages = dispatches.flatMap(({ logSend }) => (logSend ? [logSend.message] : []));
    const { engine } = dispatches[0] as DispatchCommit;
    try {
      const send = await this.#deps.store.transaction(async (tx) => {
        await this.#takeKeys(tx, dispatches);
        const stored = messages.length > 0 && (await this.#logSends.store(tx, messages, engine));
        await rest(tx);
        return stored;
      });
      // The transaction has committed, so if this fails the job runs when its lease expires.
      if (send) await send().catch(this.#deps.onError);
      return true;
    } catch (error) {
      if (error instanceof KeyTaken) return false;
      throw error;
    }
  }

  async #takeKeys(tx: Transaction, dispatches: readonly DispatchCommit[]): Promise<void> {
    const { clock, cipher } = this.#deps;
    const now = Math.floor(clock());
    // Always lock in the same order, so that two transactions cannot deadlock.
    const inOrder = dispatches.toSorted((a, b) => compareText(keyOf(a), keyOf(b)));
    const rows = inOrder.map((dispatch) => [
      dispatch.id,
      dispatch.tenantHash,
      dispatch.isOpen ? null : now,
      sealAnswer(this.#deps, dispatch, dispatch.stored),
      dispatch.logSend
        ? sealJson(cipher, dispatch.logSend.report, reportContextOf(dispatch.tenantHash))
        : null,
    ]);
    if ((await bulkInsert(tx, INSERT_IDS, rows)) < rows.length) throw new KeyTaken();
    const claims = dispatches.map((dispatch) => dispatch.claims);
    if (!(await takeClaims(tx, claims, now))) throw new KeyTaken();
  }

  async #addReferences(
    tx: Transaction,
    dispatch: DispatchCommit,
    references: DispatchReferences,
  ): Promise<void> {
    const { id, tenantHash, stored } = dispatch;
    const decided = { ...stored.decided, ...references };
    await tx
      .updateTable('dispatches')
      .set({ answer: sealAnswer(this.#deps, dispatch, { ...stored, decided }) })
      .where((eb) => eb.and({ id, tenant_hash: tenantHash }))
      .execute();
  }
}
