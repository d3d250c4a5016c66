import { type Kysely, type SelectQueryBuilder, sql } from 'kysely';
import type { Tables } from '../../store/tables.ts';
import { whereFilter } from '../read/filters.ts';
import type { RecordKey } from '../read/rows.ts';
import { loadRecords } from '../read/search.ts';
import { STREAM_KINDS, type StreamSelection, whereInStream } from './selection.ts';

const PAGE_BYTES = 256 * 1024;
/** About what a record has besides its payload. */
const ENVELOPE_BYTES = 1024;

export function findKeys(
  db: Kysely<Tables>,
  selection: StreamSelection,
): SelectQueryBuilder<Tables, 'audit_records', RecordKey> {
  return db
    .selectFrom('audit_records')
    .select(['chain_id', 'sequence', sql<number>`octet_length(payload)`.as('bytes')])
    .where(whereInStream(selection.name))
    .where(whereFilter(selection.filter));
}

/** Splits the keys, in order, into pages of a bounded size. */
export function* inPages<Key extends RecordKey>(keys: readonly Key[]): Generator<Key[], undefined> {
  let [start, bytes] = [0, 0];
  for (const [index, key] of keys.entries()) {
    bytes += key.bytes + ENVELOPE_BYTES;
    if (bytes < PAGE_BYTES && index < keys.length - 1) continue;
    yield keys.slice(start, index + 1);
    [start, bytes] = [index + 1, 0];
  }
}

/** Leaves out what the stream does not accept, and what has been archived meanwhile. */
export async function loadPage<Key extends RecordKey>(
  db: Kysely<Tables>,
  { name }: StreamSelection,
  keys: readonly Key[],
): Promise<(Key & { json: string })[]> {
  const texts = new Map<string, string>();
  for (const record of await loadRecords(db, keys)) {
    if (STREAM_KINDS[name].accepts?.(record) === false) continue;
    texts.set(`${record.sequence} ${record.chainId}`, JSON.stringify(record));
  }
  return keys.flatMap((key) => {
    const json = texts.get(`${key.sequence} ${key.chain_id}`);
    return json === undefined ? [] : [{ ...key, json }];
  });
}
