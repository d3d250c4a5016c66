import { sql } from 'kysely';
import { encodeLargeIntegers } from '../../../evidence/large-integers.ts';
import type { Transaction } from '../../store/store.ts';
import { firstBatch, TRAIL_LIMITS } from '../limits.ts';
import type { TimedEvent } from './chain.ts';

// An event that commits with a change of state goes into `audit_pending`, and joins the chain
// later. Appending it at once would make all of a node's transactions wait for the chain's lock.

export async function addPending(
  tx: Transaction,
  chainId: string,
  { event, timeMs }: TimedEvent,
): Promise<void> {
  const text = JSON.stringify({ ...event, payload: encodeLargeIntegers(event.payload) });
  const row = { chain_id: chainId, time_ms: Math.floor(timeMs), event: text };
  await tx.insertInto('audit_pending').values(row).execute();
}

/**
 * Removes and returns the oldest batch. The caller must have locked the chain, and must append the
 * batch in the same transaction.
 */
export async function takePending(tx: Transaction, chainId: string): Promise<TimedEvent[]> {
  const sizes = await tx
    .selectFrom('audit_pending')
    .select(['number', sql<number>`octet_length(event)`.as('bytes')])
    .where('chain_id', '=', chainId)
    .orderBy('number')
    .limit(TRAIL_LIMITS.batchEvents)
    .execute();
  if (sizes.length === 0) return [];
  const numbers = firstBatch(sizes).map(({ number }) => number);
  const rows = await tx
    .deleteFrom('audit_pending')
    .where('number', 'in', numbers)
    .returningAll()
    .execute();
  return rows
    .sort((left, right) => left.number - right.number)
    .map((row) => ({ event: JSON.parse(row.event), timeMs: row.time_ms }));
}
