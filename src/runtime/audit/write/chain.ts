import type { ChainHead } from '../../../evidence/checkpoint.ts';
import {
  GENESIS_HASH,
  type HashedRecord,
  hashRecord,
  type PayloadTexts,
} from '../../../evidence/record.ts';
import type { AuditEvent } from '../../../model/audit/audit-event.ts';
import type { Transaction } from '../../store/store.ts';

// Each transaction reads the chain's head under the chain's lock, so the chain never forks: not
// after a restart, with two processes under one node id, or when the reply to a commit is lost.

/** An event that has been redacted, and when it happened. */
export interface TimedEvent {
  readonly event: AuditEvent;
  readonly timeMs: number;
  /** The result of `payloadTextsOf`, if it has been computed already. */
  readonly texts?: PayloadTexts;
}

const COLUMNS = `chain_id, sequence, version, id, time_ms, action, outcome, entity_type, entity_id,
  tenant, namespace, actor_id, actor_type, on_behalf_of, salts, merkle_root, prev_hash, entry_hash,
  payload`;
const COLUMN_COUNT = COLUMNS.split(',').length;
/** For an insert of several rows, SQLite would first copy each page that it changes, to undo it. */
const MAX_ROWS_PER_INSERT = { sqlite: 1, postgres: 500 } as const;
const ROW = `(${Array(COLUMN_COUNT).fill('?')})`;
const INSERT_ROW = `insert into audit_records (${COLUMNS}) values ${ROW}`;

const LOCK = `insert into audit_chains (chain_id, sequence, entry_hash) values (?, 0, '${GENESIS_HASH}')
  on conflict (chain_id) do update set sequence = audit_chains.sequence returning sequence, entry_hash`;
const MOVE_HEAD = 'update audit_chains set sequence = ?, entry_hash = ? where chain_id = ?';

/** Locks the chain until the transaction ends, and returns its head. */
export async function lockChain(tx: Transaction, chainId: string): Promise<ChainHead> {
  type Row = { sequence: number; entry_hash: string };
  const [head] = (await tx.run<Row>(LOCK, [chainId])).rows as [Row];
  return { chainId, sequence: head.sequence, entryHash: head.entry_hash };
}

/** `head` must come from `lockChain`. Returns the new head. */
export async function appendToChain(
  tx: Transaction,
  head: ChainHead,
  events: readonly TimedEvent[],
): Promise<ChainHead> {
  const { chainId } = head;
  let { sequence, entryHash } = head;
  for (let done = 0; done < events.length; ) {
    const count = Math.min(MAX_ROWS_PER_INSERT[tx.dialect], events.length - done);
    const values: unknown[] = [];
    for (const { event, timeMs: exactMs, texts } of events.slice(done, done + count)) {
      const timeMs = Math.floor(exactMs);
      const link = { chainId, sequence: ++sequence, prevHash: entryHash, timeMs };
      const hashed = hashRecord(event, link, texts);
      entryHash = hashed.record.entryHash;
      addValues(values, hashed, timeMs);
    }
    await tx.run(INSERT_ROW + `,${ROW}`.repeat(count - 1), values);
    done += count;
  }
  await tx.run(MOVE_HEAD, [sequence, entryHash, chainId]);
  return { chainId, sequence, entryHash };
}

function addValues(values: unknown[], { record, payloadText }: HashedRecord, timeMs: number): void {
  values.push(
    record.chainId,
    record.sequence,
    record.version,
    record.id,
    timeMs,
    record.action,
    record.outcome,
    record.entityType,
    record.entityId,
    record.tenant,
    record.namespace,
    record.actorId,
    record.actorType,
    record.onBehalfOf && JSON.stringify(record.onBehalfOf),
    record.salts,
    record.merkleRoot,
    record.prevHash,
    record.entryHash,
    payloadText,
  );
}

/** The hash of the record that the database has in this place, if any. */
export async function storedHashAt(
  db: Pick<Transaction, 'selectFrom'>,
  { chainId, sequence }: ChainHead,
): Promise<string | undefined> {
  const row = await db
    .selectFrom('audit_records')
    .select('entry_hash')
    .where('chain_id', '=', chainId)
    .where('sequence', '=', sequence)
    .executeTakeFirst();
  return row?.entry_hash;
}

/** Whether the database has a record with this chain, sequence and hash. */
export async function hasRecord(
  db: Pick<Transaction, 'selectFrom'>,
  head: ChainHead,
): Promise<boolean> {
  return (await storedHashAt(db, head)) === head.entryHash;
}
