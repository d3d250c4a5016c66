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
import type { Dependencies } from '../sending/dependencies.ts';
import type { LocalSends } from '../sending/log-sends.ts';
import type { Outgoing } from '../sending/outgoing.ts';
import { reportContextOf } from '../sending/rows.ts';
import { sealJson } from '../sending/stored-json.ts';
import { type DispatchKey, type StoredAnswer, sealAnswer } from './answers.ts';

const BATCH_ENTRIES = 128;
/** The longest that a commit is put off while more dispatches keep arriving to share it. */
const GATHER_MS = 2;

const INSERT_IDS = {
  into: 'dispatches (id, tenant_hash, ended_at, answer, report)',
  onConflict: 'on conflict do nothing',
};

type CommitsDependencies = Dependencies<'store' | 'trail' | 'cipher' | 'clock' | 'onError'>;

/** What one dispatch commits, all or nothing. */
export interface Entry extends DispatchKey {
  readonly engine: PreparedEngine;
  readonly claims: PendingClaims;
  readonly stored: StoredAnswer;
  /** It has a message that waits, so its id is not swept. */
  readonly isOpen: boolean;
  /** A message to a `log` provider, which is written as soon as the transaction has committed. */
  readonly local?: { readonly message: Outgoing; readonly report: DeliveryReport } | undefined;
  events(references?: DispatchReferences): AuditEvent[];
}

interface Awaited {
  readonly entry: Entry;
  readonly resolve: (committed: boolean | Promise<boolean>) => void;
  readonly reject: (error: unknown) => void;
}

/** Rolls back a transaction that found an id or a dedup key taken. */
class Taken extends Error {}

const keyOf = ({ tenantHash, id }: DispatchKey): string => tenantHash + id;

/**
 * Commits dispatches. The id and the dedup keys are taken in the transaction that stores the work
 * and the audit record. Both ways in resolve to false, with nothing written, if one was taken first.
 */
export class Commits {
  readonly #deps: CommitsDependencies;
  readonly #localSends: LocalSends;
  #waiting: Awaited[] = [];
  #draining: Promise<void> | undefined;

  constructor(deps: CommitsDependencies, localSends: LocalSends) {
    this.#deps = deps;
    this.#localSends = localSends;
  }

  /** For a small entry with no work of its own. It shares its statements with others. */
  commitShared(entry: Entry): Promise<boolean> {
    return new Promise((resolve, reject) => {
      this.#waiting.push({ entry, resolve, reject });
      this.#draining ??= this.#drain();
    });
  }

  commit(
    entry: Entry,
    work?: (tx: Transaction) => Promise<DispatchReferences | undefined>,
  ): Promise<boolean> {
    return this.#transact([entry], async (tx) => {
      const references = await work?.(tx);
      if (references) await this.#addReferences(tx, entry, references);
      for (const event of entry.events(references)) {
        await this.#deps.trail.recordRedactedIn(tx, event);
      }
    });
  }

  async idle(): Promise<void> {
    while (this.#draining) await this.#draining;
  }

  async #drain(): Promise<void> {
    while (this.#waiting.length > 0) {
      const deadline = performance.now() + GATHER_MS;
      for (let seen = 0; seen < this.#waiting.length && performance.now() < deadline; ) {
        seen = this.#waiting.length;
        await nextTurn();
      }
      await this.#commitBatch(this.#nextBatch());
    }
    this.#draining = undefined;
  }

  /** Of one snapshot. An entry that wants what another in it takes is left to `rivals`. */
  #nextBatch(): { batch: Awaited[]; rivals: Awaited[] } {
    const [batch, rivals, later]: [Awaited[], Awaited[], Awaited[]] = [[], [], []];
    const taken = new Set<string>();
    const engine = this.#waiting[0]?.entry.engine;
    for (const awaited of this.#waiting) {
      const { entry } = awaited;
      const keys = [keyOf(entry), ...entry.claims.keys()];
      if (entry.engine !== engine || batch.length >= BATCH_ENTRIES) later.push(awaited);
      else if (keys.some((key) => taken.has(key))) rivals.push(awaited);
      else {
        batch.push(awaited);
        for (const key of keys) taken.add(key);
      }
    }
    this.#waiting = later;
    return { batch, rivals };
  }

  async #commitBatch({ batch, rivals }: { batch: Awaited[]; rivals: Awaited[] }): Promise<void> {
    const entries = batch.map(({ entry }) => entry);
    try {
      const events = entries.flatMap((entry) => entry.events());
      const committed = await this.#transact(entries, (tx) =>
        this.#deps.trail.appendIn(tx, events),
      );
      // After a clash, only a try of its own shows whose it was.
      for (const { entry, resolve } of batch) resolve(committed || this.commit(entry));
      for (const { resolve } of rivals) resolve(false);
    } catch (error) {
      // Those behind would only wait for the same outage again.
      for (const { reject } of [...batch, ...rivals, ...this.#waiting.splice(0)]) reject(error);
    }
  }

  async #transact(entries: Entry[], rest: (tx: Transaction) => Promise<void>): Promise<boolean> {
    const messages = entries.flatMap(({ local }) => (local ? [local.message] : []));
    const { engine } = entries[0] as Entry;
    try {
      const send = await this.#deps.store.transaction(async (tx) => {
        await this.#take(tx, entries);
        const stored = messages.length > 0 && (await this.#localSends.store(tx, messages, engine));
        await rest(tx);
        return stored;
      });
      // It has committed, so if this fails its job is run when the lease ends.
      if (send) await send().catch(this.#deps.onError);
      return true;
    } catch (error) {
      if (error instanceof Taken) return false;
      throw error;
    }
  }

  async #take(tx: Transaction, entries: readonly Entry[]): Promise<void> {
    const { clock, cipher } = this.#deps;
    const now = Math.floor(clock());
    // In one order everywhere, so that two transactions cannot wait for each other.
    const inOrder = entries.toSorted((a, b) => compareText(keyOf(a), keyOf(b)));
    const rows = inOrder.map((entry) => [
      entry.id,
      entry.tenantHash,
      entry.isOpen ? null : now,
      sealAnswer(this.#deps, entry, entry.stored),
      entry.local ? sealJson(cipher, entry.local.report, reportContextOf(entry.tenantHash)) : null,
    ]);
    if ((await bulkInsert(tx, INSERT_IDS, rows)) < rows.length) throw new Taken();
    const claims = entries.map((entry) => entry.claims);
    if (!(await takeClaims(tx, claims, now))) throw new Taken();
  }

  async #addReferences(
    tx: Transaction,
    entry: Entry,
    references: DispatchReferences,
  ): Promise<void> {
    const { id, tenantHash, stored } = entry;
    const decided = { ...stored.decided, ...references };
    await tx
      .updateTable('dispatches')
      .set({ answer: sealAnswer(this.#deps, entry, { ...stored, decided }) })
      .where((eb) => eb.and({ id, tenant_hash: tenantHash }))
      .execute();
  }
}
