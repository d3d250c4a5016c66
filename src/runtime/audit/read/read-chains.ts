import { sql } from 'kysely';
import { yieldToRequests } from '../../../base/event-loop.ts';
import type { ChainHead } from '../../../evidence/checkpoint.ts';
import type { AuditRecord, ChainEntry } from '../../../evidence/record.ts';
import type { AuditArchiveRow } from '../../store/migrations/003-audit.ts';
import type { Store } from '../../store/store.ts';
import { firstBatch, TRAIL_LIMITS } from '../limits.ts';
import { readArchive } from '../retention/archive-file.ts';
import { rowToRecord } from './rows.ts';

/** A chain as it stood at one moment. */
export interface StoredChain extends ChainHead {
  /**
   * The sequence of the last row. It exceeds `sequence` only if something other than Bylaw inserted
   * a row.
   */
  readonly lastRow: number;
}

export interface TrailStorage {
  readonly store: Store;
  readonly archiveFolder: string | undefined;
}

/** Also finds chains that have rows but no head. */
export async function listChains({ db }: Store): Promise<StoredChain[]> {
  const { rows } = await sql<StoredChain>`with recursive named (chain_id) as (
      select min(chain_id) from audit_records
      union all
      select (select min(chain_id) from audit_records where chain_id > named.chain_id)
      from named where chain_id is not null
    ), every_chain as (
      select chain_id from named where chain_id is not null
      union select chain_id from audit_chains
      union select chain_id from audit_archives
    )
    select chain_id as "chainId", coalesce(sequence, 0) as sequence, coalesce(entry_hash, '') as "entryHash",
      coalesce((select max(sequence) from audit_records where chain_id = every_chain.chain_id), 0) as "lastRow"
    from every_chain left join audit_chains using (chain_id) order by 1`.execute(db);
  return rows;
}

const bySequence = (left: ChainEntry, right: ChainEntry): number => left.sequence - right.sequence;

/** One chain in order, from the database and the archives, a few records at a time. */
export async function* readChain(
  storage: TrailStorage,
  chain: StoredChain,
  startAfter = Number.MIN_SAFE_INTEGER,
): AsyncGenerator<ChainEntry[]> {
  const { chainId } = chain;
  const end = Math.max(chain.sequence, chain.lastRow);
  const opened = new Set<number>();
  let archived: ChainEntry[] = [];
  for (let after = startAfter; after < end; ) {
    await yieldToRequests();
    // Rows before archives: a record that is archived in between is then seen twice, but never
    // missed.
    let rows = await readRows(storage.store, chainId, after, end);
    const upTo = rows.at(-1)?.sequence ?? end;
    const inRows = new Set(rows.map(({ entryHash }) => entryHash));
    const takeBelow = (limit: number): ChainEntry[] => {
      const isDue = ({ sequence }: ChainEntry): boolean => sequence < limit;
      const due = [
        ...rows.filter(isDue),
        ...archived.filter((one) => isDue(one) && !inRows.has(one.entryHash)),
      ];
      [rows, archived] = [rows.filter((one) => !isDue(one)), archived.filter((one) => !isDue(one))];
      return due.sort(bySequence);
    };
    for (const archive of await archivesBetween(storage.store, chainId, after, upTo)) {
      if (opened.has(archive.last_sequence)) continue;
      opened.add(archive.last_sequence);
      yield* inPages(takeBelow(archive.first_sequence));
      const records = await readLatest(storage, archive);
      archived = archived.concat(records.filter(({ sequence }) => sequence > after));
    }
    yield* inPages(takeBelow(upTo + 1));
    // A row whose sequence is not a number has been yielded above, and ends the chain.
    after = Number.isFinite(upTo) ? upTo : end;
  }
}

/** An erasure may have replaced the file since its row was read. */
async function readLatest(storage: TrailStorage, archive: AuditArchiveRow): Promise<ChainEntry[]> {
  try {
    return await readArchive(storage.archiveFolder, archive);
  } catch (error) {
    const { chain_id, last_sequence, file } = archive;
    const latest = await storage.store.db
      .selectFrom('audit_archives')
      .selectAll()
      .where((eb) => eb.and({ chain_id, last_sequence }))
      .executeTakeFirst();
    if (!latest || latest.file === file) throw error;
    return readLatest(storage, latest);
  }
}

async function* inPages(records: readonly ChainEntry[]): AsyncGenerator<ChainEntry[]> {
  for (let at = 0; at < records.length; at += TRAIL_LIMITS.pageRecords) {
    if (at > 0) await yieldToRequests();
    yield records.slice(at, at + TRAIL_LIMITS.pageRecords);
  }
}

async function readRows(
  store: Store,
  chainId: string,
  after: number,
  end: number,
): Promise<AuditRecord[]> {
  const rest = store.db
    .selectFrom('audit_records')
    .where('chain_id', '=', chainId)
    .where('sequence', '>', after)
    .orderBy('sequence');
  const sizes = await rest
    .select(['sequence', sql<number>`octet_length(payload)`.as('bytes')])
    .where('sequence', '<=', end)
    .limit(TRAIL_LIMITS.pageRecords)
    .execute();
  const last = firstBatch(sizes).at(-1);
  if (!last) return [];
  const rows = await rest.selectAll().where('sequence', '<=', last.sequence).execute();
  // These rows may have just been archived, while later ones remain.
  return rows.length > 0 ? rows.map(rowToRecord) : readRows(store, chainId, after, end);
}

function archivesBetween(
  { db }: Store,
  chainId: string,
  after: number,
  upTo: number,
): Promise<AuditArchiveRow[]> {
  return db
    .selectFrom('audit_archives')
    .selectAll()
    .where('chain_id', '=', chainId)
    .where('last_sequence', '>', after)
    .where('first_sequence', '<=', upTo)
    .orderBy('first_sequence')
    .execute();
}
