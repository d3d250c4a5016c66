import { sql } from 'kysely';
import type { Clock } from '../../../base/clock.ts';
import type { JsonObject } from '../../../base/json.ts';
import { extendRanges, type SequenceRange } from '../../../evidence/erasure-ledger.ts';
import {
  type AuditRecord,
  type ChainEntry,
  ERASED_ACTION,
  isStub,
  stubOf,
} from '../../../evidence/record.ts';
import type { AuditEvent } from '../../../model/audit/audit-event.ts';
import { refuseNewerDatabase } from '../../store/migrate.ts';
import type { AuditArchiveRow } from '../../store/migrations/003-audit.ts';
import type { Store, Transaction } from '../../store/store.ts';
import { TRAIL_LIMITS } from '../limits.ts';
import type { Trail } from '../trail.ts';
import { buildArchiveFile, readArchive, removeArchive, writeArchive } from './archive-file.ts';
import { type Erasure, oldestByTenant } from './erasure.ts';

/** Runs in the transaction that erases these records, to remove what else was made from them. */
export type OnErase = (tx: Transaction, records: readonly AuditRecord[]) => Promise<void>;

export interface ArchivesOptions {
  readonly onErase?: OnErase | undefined;
  readonly store: Store;
  readonly trail: Trail;
  readonly nodeId: string;
  readonly clock: Clock;
  readonly folder: string;
  readonly erasure: Erasure;
  /** The snapshot that the erasure rules come from. */
  readonly snapshotId: string;
  /** Checked inside each transaction, since any node may apply a hold at any time. */
  readonly mayCommit: (tx: Transaction) => Promise<boolean>;
}

export interface ArchiveTotals {
  readonly files: number;
  readonly records: number;
  readonly erased: number;
}

/** Points the database at a new file. False if another node has changed the same records. */
type Swap = (tx: Transaction, row: AuditArchiveRow) => Promise<boolean>;

class ArchiveConflict extends Error {}

export function archiveTotals({ db }: Store): Promise<ArchiveTotals> {
  return db
    .selectFrom('audit_archives')
    .select([
      sql<number>`count(*)`.as('files'),
      sql<number>`coalesce(sum(records), 0)`.as('records'),
      sql<number>`coalesce(sum(erased), 0)`.as('erased'),
    ])
    .executeTakeFirstOrThrow();
}

/**
 * Writes and rewrites archive files, erasing the records that are due. A file is listed in
 * `audit_loose_files` before it is written and after it is replaced, so no crash leaves a copy that
 * an erasure would miss.
 */
export class Archives {
  readonly #options: ArchivesOptions;

  constructor(options: ArchivesOptions) {
    this.#options = options;
  }

  /**
   * Moves records of one chain out of the database. False if another node or a hold got in the way.
   */
  add(records: readonly AuditRecord[]): Promise<boolean> {
    const sequences = records.map(({ sequence }) => sequence);
    const swap: Swap = async (tx, row) => {
      const removal = tx
        .deleteFrom('audit_records')
        .where('chain_id', '=', row.chain_id)
        .where('sequence', 'in', sequences);
      // Also for records that are only archived: a later erasure would not reach copies in freed
      // pages.
      const { numDeletedRows } = await withSecureDelete(tx, () =>
        removal.executeTakeFirstOrThrow(),
      );
      if (Number(numDeletedRows) !== records.length) return false;
      await tx.insertInto('audit_archives').values(row).execute();
      return true;
    };
    return this.#store(records, swap, (row) => [
      this.#event('audit.archived', row, {
        records: row.records,
        firstSequence: row.first_sequence,
        lastSequence: row.last_sequence,
      }),
    ]);
  }

  /**
   * Rewrites the archive if any of it is due for erasure. False if another node or a hold got in
   * the way.
   */
  async eraseIn(archive: AuditArchiveRow): Promise<boolean> {
    const { folder, erasure } = this.#options;
    const entries = await readArchive(folder, archive);
    if (!entries.some((entry) => erasure.isDue(entry))) return true;
    const { chain_id, last_sequence, file } = archive;
    const swap: Swap = async (tx, row) => {
      const { numUpdatedRows } = await tx
        .updateTable('audit_archives')
        .set(row)
        .where((eb) => eb.and({ chain_id, last_sequence, file }))
        .executeTakeFirstOrThrow();
      if (numUpdatedRows !== 1n) return false;
      await tx.insertInto('audit_loose_files').values({ file, writing_since: null }).execute();
      return true;
    };
    const isStored = await this.#store(entries, swap, () => []);
    if (isStored) await this.#remove(file);
    return isStored;
  }

  /** Removes what crashes have left. A file that a node may still be about to write keeps its row. */
  async removeLooseFiles(): Promise<void> {
    const { store, clock } = this.#options;
    const staleBefore = clock() - TRAIL_LIMITS.retentionMs;
    const loose = store.db
      .selectFrom('audit_loose_files')
      .select('file')
      .where((eb) => eb('writing_since', 'is', null).or('writing_since', '<', staleBefore));
    for (const { file } of await loose.execute()) await this.#abandon(file);
  }

  async #store(
    before: readonly ChainEntry[],
    swap: Swap,
    eventsOf: (row: AuditArchiveRow) => AuditEvent[],
  ): Promise<boolean> {
    const { store, trail, folder, erasure, snapshotId, clock, mayCommit } = this.#options;
    const due = new Set(before.filter((entry) => erasure.isDue(entry)));
    const entries = before.map((entry) => (due.has(entry) ? stubOf(entry, 'retention') : entry));
    const archive = buildArchiveFile(entries);
    const file = archive.name;
    const row = toArchiveRow(file, entries);
    const erased = { snapshot: snapshotId, records: due.size, sequences: rangesOf(due) };
    const events = eventsOf(row).concat(
      due.size > 0 ? this.#event(ERASED_ACTION, row, erased) : [],
    );
    await store.db
      .insertInto('audit_loose_files')
      .values({ file, writing_since: clock() })
      .execute();
    try {
      await writeArchive(folder, archive);
      await store.transaction(async (tx) => {
        await refuseNewerDatabase(tx);
        const isOurs = (await claimLooseFile(tx, file)) && (await swap(tx, row));
        if (!isOurs || !(await mayCommit(tx))) throw new ArchiveConflict();
        await this.#options.onErase?.(tx, [...due] as AuditRecord[]);
        // Appended in this transaction, so that a reader who sees a stub also finds the record of
        // its erasure.
        await trail.appendIn(tx, events);
      });
      return true;
    } catch (error) {
      // Any other failure may have come after the commit. `#abandon` checks the table to find out.
      await (error instanceof ArchiveConflict
        ? this.#remove(file)
        : this.#abandon(file).catch(() => {}));
      if (error instanceof ArchiveConflict) return false;
      throw error;
    }
  }

  /** Removes the file, unless a commit has made it an archive. */
  async #abandon(file: string): Promise<void> {
    const { numUpdatedRows } = await this.#options.store.db
      .updateTable('audit_loose_files')
      .set({ writing_since: null })
      .where('file', '=', file)
      .executeTakeFirstOrThrow();
    if (numUpdatedRows === 1n) await this.#remove(file);
  }

  async #remove(file: string): Promise<void> {
    const { store, folder } = this.#options;
    await removeArchive(folder, file);
    await store.db.deleteFrom('audit_loose_files').where('file', '=', file).execute();
  }

  #event(action: string, { chain_id, file }: AuditArchiveRow, details: JsonObject): AuditEvent {
    const actor = { id: this.#options.nodeId, type: 'node' };
    return {
      action,
      entityType: 'chain',
      entityId: chain_id,
      actor,
      payload: { file, ...details },
    };
  }
}

/** False if another node has treated the file as a leftover of a crash. */
async function claimLooseFile(tx: Transaction, file: string): Promise<boolean> {
  const { numDeletedRows } = await tx
    .deleteFrom('audit_loose_files')
    .where('file', '=', file)
    .where('writing_since', 'is not', null)
    .executeTakeFirstOrThrow();
  return numDeletedRows === 1n;
}

function toArchiveRow(file: string, entries: readonly ChainEntry[]): AuditArchiveRow {
  const [first, last] = [entries[0] as ChainEntry, entries.at(-1) as ChainEntry];
  const oldest = oldestByTenant(entries);
  return {
    chain_id: first.chainId,
    first_sequence: first.sequence,
    last_sequence: last.sequence,
    records: entries.length,
    erased: entries.filter(isStub).length,
    oldest_by_tenant: JSON.stringify(Object.fromEntries(oldest)),
    oldest_ms: oldest.size > 0 ? Math.min(...oldest.values()) : null,
    file,
  };
}

function rangesOf(entries: Iterable<ChainEntry>): SequenceRange[] {
  const ranges: SequenceRange[] = [];
  for (const { sequence } of entries) extendRanges(ranges, sequence);
  return ranges;
}

/** Makes SQLite zero the pages that `work` frees. That costs writes, so other deletions skip it. */
async function withSecureDelete<T>(tx: Transaction, work: () => Promise<T>): Promise<T> {
  if (tx.dialect !== 'sqlite') return work();
  await tx.run('pragma secure_delete = ON', []);
  try {
    return await work();
  } finally {
    await tx.run('pragma secure_delete = FAST', []);
  }
}
