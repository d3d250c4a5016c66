// Applies Retention documents to the audit trail: old records move from the database to archive
// files, and records that are due for erasure are replaced by stubs that keep the chain linked.

import { sql } from 'kysely';
import type { Clock } from '../../../base/clock.ts';
import { DAY_MS } from '../../../base/duration.ts';
import { yieldToRequests } from '../../../base/event-loop.ts';
import { IntegrityError } from '../../../evidence/verification-result.ts';
import {
  type AgeOf,
  archiveAgesOf,
  whyArchivingIsOff,
} from '../../../model/audit/retention-rules.ts';
import type { SnapshotContent } from '../../../model/snapshot/snapshot.ts';
import { whyRetentionIsUncertain } from '../../fleet/retention-agreement.ts';
import type { Log } from '../../log.ts';
import type { SnapshotSource } from '../../snapshots/snapshot-source.ts';
import type { AuditArchiveRow } from '../../store/migrations/003-audit.ts';
import type { Store, Transaction } from '../../store/store.ts';
import { firstBatch, TRAIL_LIMITS } from '../limits.ts';
import { loadRecords } from '../read/search.ts';
import type { Trail } from '../trail.ts';
import { Archives, type OnErase } from './archives.ts';
import { Erasure } from './erasure.ts';

export interface ArchiverOptions {
  readonly onErase?: OnErase | undefined;
  readonly store: Store;
  readonly trail: Trail;
  readonly nodeId: string;
  readonly clock: Clock;
  readonly log: Log;
  readonly archiveFolder: string | undefined;
  readonly source: Pick<SnapshotSource, 'status' | 'engine'>;
}

/** How far the rules of one snapshot have been applied, so that no run starts over. */
interface Progress {
  readonly content: SnapshotContent;
  /** The last sequence handled, by age and chain. */
  readonly reached: Map<string, number>;
  /** The chains whose listed records have all been dealt with. */
  readonly listsDone: Set<string>;
}

interface RetentionRun extends Progress {
  readonly nowMs: number;
  readonly archives: Archives;
  readonly erasure: Erasure;
  /** The age at which a tenant's records leave the database, archived or erased. */
  readonly ageOf: AgeOf;
  readonly shouldContinue: () => boolean;
}

const BYTES = sql<number>`octet_length(payload)`.as('bytes');

/** Finds the records that are due to be archived or erased. Runs never overlap. */
export class Archiver {
  readonly #options: ArchiverOptions;
  #progress: Progress | undefined;
  #queue: Promise<unknown> = Promise.resolve();
  #isStopped = false;

  constructor(options: ArchiverOptions) {
    this.#options = options;
  }

  run(signal?: AbortSignal): Promise<void> {
    const running = this.#queue.then(() => this.#run(signal));
    this.#queue = running.catch(() => {});
    return running;
  }

  /** Why the running rules archive and erase nothing, or undefined if they are in effect. */
  async whySuspended(content: SnapshotContent): Promise<string | undefined> {
    const { store, source, archiveFolder } = this.#options;
    const reason = whyArchivingIsOff(content, archiveFolder);
    if (reason || content.retentions.length === 0) return reason;
    return whyRetentionIsUncertain(store.db, source);
  }

  async stop(): Promise<void> {
    this.#isStopped = true;
    await this.#queue;
  }

  async #run(signal: AbortSignal | undefined): Promise<void> {
    const run = this.#begin(signal);
    if (!run?.shouldContinue()) return;
    // Even with no rules: the rule that erased a file may have been removed since the crash.
    await run.archives.removeLooseFiles();
    if (run.content.retentions.length === 0 || (await this.whySuspended(run.content))) return;
    const ages = new Set(
      run.content.retentions.flatMap(({ tenant }) => run.ageOf(tenant ?? null) ?? []),
    );
    const chains = this.#options.store.db.selectFrom('audit_chains').select('chain_id');
    for (const { chain_id: chainId } of await chains.execute()) {
      const listed = run.listsDone.has(chainId) ? [] : run.erasure.listedIn(chainId);
      // Rows first: a record that another node moves in between is then found in its archive.
      const areRowsDone = await this.#moveListed(run, chainId, listed);
      for (const ageMs of ages) await this.#moveOld(run, chainId, ageMs);
      const areArchivesDone = await this.#eraseArchived(run, chainId, listed);
      if (areRowsDone && areArchivesDone) run.listsDone.add(chainId);
    }
  }

  #begin(signal: AbortSignal | undefined): RetentionRun | undefined {
    const { archiveFolder: folder, clock, source } = this.#options;
    const snapshot = source.engine?.snapshot;
    if (!snapshot || !folder || whyArchivingIsOff(snapshot.content, folder)) return undefined;
    const { id: snapshotId, content } = snapshot;
    if (content !== this.#progress?.content) {
      this.#progress = { content, reached: new Map(), listsDone: new Set() };
    }
    const shouldContinue = (): boolean =>
      !this.#isStopped && !signal?.aborted && source.engine?.snapshot.content === content;
    const mayCommit = async (tx: Transaction): Promise<boolean> =>
      !(await whyRetentionIsUncertain(tx, source)) && shouldContinue();
    const nowMs = clock();
    const erasure = new Erasure(content, nowMs);
    const archives = new Archives({ ...this.#options, folder, erasure, snapshotId, mayCommit });
    const ageOf = shorterAge(archiveAgesOf(content), erasure.ageOf);
    return { ...this.#progress, nowMs, archives, erasure, ageOf, shouldContinue: shouldContinue };
  }

  async #moveOld(run: RetentionRun, chainId: string, ageMs: number): Promise<void> {
    const { db } = this.#options.store;
    const key = `${ageMs} ${chainId}`;
    // Not `<=`, or with an age of 0 a run could go on moving the records that it writes itself.
    const isOld = (timeMs: number): boolean => timeMs < run.nowMs - ageMs;
    // One record from a clock that ran ahead must not hold up the rest of its chain for years.
    const isFromFuture = (timeMs: number): boolean => timeMs > run.nowMs + DAY_MS;
    while (run.shouldContinue()) {
      await yieldToRequests();
      const rows = await db
        .selectFrom('audit_records')
        .select(['chain_id', 'sequence', 'time_ms', 'tenant', BYTES])
        .where('chain_id', '=', chainId)
        .where('sequence', '>', run.reached.get(key) ?? 0)
        .orderBy('sequence')
        .limit(TRAIL_LIMITS.batchEvents)
        .execute();
      const young = rows.findIndex(({ time_ms }) => !isOld(time_ms) && !isFromFuture(time_ms));
      const old = firstBatch(young < 0 ? rows : rows.slice(0, young));
      const last = old.at(-1);
      if (!last) return;
      const due = old.filter(
        ({ tenant, time_ms }) => isOld(time_ms) && run.ageOf(tenant) === ageMs,
      );
      const records = await loadRecords(db, due);
      if (records.length > 0 && !(await run.archives.add(records))) return;
      run.reached.set(key, last.sequence);
    }
  }

  /** Erases the listed records that are in the database. False if some may be left. */
  async #moveListed(
    run: RetentionRun,
    chainId: string,
    listed: readonly number[],
  ): Promise<boolean> {
    const { db } = this.#options.store;
    for (let left = listed; left.length > 0; ) {
      await yieldToRequests();
      const batch = left.slice(0, TRAIL_LIMITS.batchEvents);
      const rows = await db
        .selectFrom('audit_records')
        .select(['chain_id', 'sequence', BYTES])
        .where('chain_id', '=', chainId)
        .where('sequence', 'in', batch)
        .orderBy('sequence')
        .execute();
      const page = firstBatch(rows);
      const due = (await loadRecords(db, page)).filter((record) => run.erasure.isDue(record));
      if (due.length > 0 && !(await run.archives.add(due))) return false;
      const reached = page.length < rows.length ? page.at(-1)?.sequence : batch.at(-1);
      left = left.filter((sequence) => sequence > (reached as number));
    }
    return true;
  }

  /** False if some of `listed` may be left. */
  async #eraseArchived(
    run: RetentionRun,
    chainId: string,
    listed: readonly number[],
  ): Promise<boolean> {
    const latestMs = listed.length > 0 ? Number.MAX_SAFE_INTEGER : run.erasure.latestDueMs;
    if (latestMs === undefined) return true;
    let isDone = true;
    for await (const archive of this.#archivesUpTo(chainId, latestMs)) {
      if (!run.shouldContinue()) return false;
      const holdsListed = listed.some(
        (sequence) => sequence >= archive.first_sequence && sequence <= archive.last_sequence,
      );
      if (!holdsListed && !run.erasure.hasOldRecords(archive)) continue;
      if (!(await this.#eraseIn(run, archive))) isDone = false;
    }
    return isDone;
  }

  /** One file that cannot be read must not keep the others from being erased. */
  async #eraseIn({ archives }: RetentionRun, archive: AuditArchiveRow): Promise<boolean> {
    try {
      return await archives.eraseIn(archive);
    } catch (error) {
      if (!(error instanceof IntegrityError)) throw error;
      const message = `a record cannot be erased: ${error.message}`;
      this.#options.log('audit_upkeep_failed', { error: message });
      return false;
    }
  }

  async *#archivesUpTo(chainId: string, latestMs: number): AsyncGenerator<AuditArchiveRow> {
    for (let after: number | undefined = 0; after !== undefined; ) {
      await yieldToRequests();
      const rows: AuditArchiveRow[] = await this.#options.store.db
        .selectFrom('audit_archives')
        .selectAll()
        .where('chain_id', '=', chainId)
        .where('last_sequence', '>', after)
        .where('oldest_ms', '<=', latestMs)
        .orderBy('last_sequence')
        .limit(TRAIL_LIMITS.pageRecords)
        .execute();
      yield* rows;
      after = rows[TRAIL_LIMITS.pageRecords - 1]?.last_sequence;
    }
  }
}

function shorterAge(one: AgeOf, other: AgeOf): AgeOf {
  return (tenant) => {
    const ages = [one(tenant), other(tenant)].filter((age) => age !== undefined);
    return ages.length > 0 ? Math.min(...ages) : undefined;
  };
}
