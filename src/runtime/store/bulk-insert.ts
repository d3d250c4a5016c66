import type { Transaction } from './store.ts';

export interface BulkInsert {
  /** Such as `counters (key_hash, value)`. */
  readonly into: string;
  /** What follows the values. Each `?` in it takes one of `parameters`. */
  readonly onConflict: string;
  readonly parameters?: readonly unknown[];
}

/** So that SQLite needs only a few prepared statements. */
const largestPowerOfTwo = (count: number): number => 2 ** (31 - Math.clz32(count));

/** Skips the query builder, for hot paths. Resolves to the number of rows written. */
export async function bulkInsert(
  tx: Transaction,
  { into, onConflict, parameters = [] }: BulkInsert,
  rows: readonly (readonly unknown[])[],
): Promise<number> {
  const placeholders = `(${rows[0]?.map(() => '?')})`;
  let written = 0;
  for (let done = 0; done < rows.length; ) {
    const count = tx.dialect === 'sqlite' ? largestPowerOfTwo(rows.length - done) : rows.length;
    const text = `insert into ${into} values ${placeholders}${`,${placeholders}`.repeat(count - 1)} ${onConflict}`;
    const values: unknown[] = [];
    for (const row of rows.slice(done, done + count)) values.push(...row);
    values.push(...parameters);
    const result = await tx.run(text, values);
    written += Number(result.numAffectedRows);
    done += count;
  }
  return written;
}
