import { sql } from 'kysely';
import { sweepTable } from '../../runtime/store/sweep.ts';
import type { Surroundings } from '../sending/surroundings.ts';

/** Removes old ids and dead letters. */
export async function sweepDeliveries(node: Surroundings, signal: AbortSignal): Promise<void> {
  const { store, clock, limits, running } = node;
  const now = Math.floor(clock());
  const sweep = { store, content: running()?.snapshot.content, signal };
  await sweepTable(sweep, 'dispatches', sql`ended_at <= ${now - limits.idsKeptMs}`);
  const isOldLetter = sql`status = 'dead' and since <= ${now - limits.deadLettersKeptMs}`;
  await sweepTable(sweep, 'deliveries', isOldLetter);
}
