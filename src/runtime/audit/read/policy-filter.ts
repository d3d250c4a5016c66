// Finds the records that name a policy. The name is inside the payload, beside what the caller
// sent, so SQL only narrows the search, and the parsed payload decides.

import { sql } from 'kysely';
import { yieldToRequests } from '../../../base/event-loop.ts';
import { isObject } from '../../../base/json.ts';
import type { Store } from '../../store/store.ts';
import { firstBatch, TRAIL_LIMITS } from '../limits.ts';
import { parseColumn, type RecordKey } from './rows.ts';

/** The list of a decision that holds each result. */
const LISTS = {
  violated: 'violations',
  shadow: 'shadow',
  faulted: 'faults',
  skipped: 'skippedByChain',
  excepted: 'exceptions',
} as const;

export type NamedResult = keyof typeof LISTS;

export const NAMED_RESULTS = Object.keys(LISTS) as NamedResult[];

export interface PolicyFilter {
  readonly name: string;
  readonly results: readonly NamedResult[];
}

export function namesPolicy(
  action: string,
  payload: unknown,
  { name, results }: PolicyFilter,
): boolean {
  if (!isObject(payload)) return false;
  const isIn = (list: unknown): boolean =>
    Array.isArray(list) && list.some((one) => isObject(one) && one.policy === name);
  if (action === 'policy.chain.skipped')
    return results.includes('skipped') && isIn(payload.skipped);
  const { decision } = payload;
  return (
    action.startsWith('decision.') &&
    isObject(decision) &&
    results.some((result) => isIn(decision[LISTS[result]]))
  );
}

/** The first `wanted` keys whose records name the policy. Requests run between batches. */
export async function keepNamingPolicy<Key extends RecordKey>(
  db: Store['db'],
  policy: PolicyFilter,
  keys: readonly Key[],
  wanted = keys.length,
): Promise<Key[]> {
  // A payload is stored as canonical JSON, so a name has one spelling.
  const pattern = `%"policy":${JSON.stringify(policy.name).replace(/[!%_]/g, '!$&')}%`;
  const kept: Key[] = [];
  for (let at = 0; at < keys.length && kept.length < wanted; ) {
    await yieldToRequests();
    const batch = firstBatch(keys.slice(at, at + TRAIL_LIMITS.pageRecords));
    const found = new Set<string>();
    for (const chainId of new Set(batch.map(({ chain_id }) => chain_id))) {
      const ofChain = batch.filter(({ chain_id }) => chain_id === chainId);
      const rows = await db
        .selectFrom('audit_records')
        .select(['sequence', 'action', 'payload'])
        .where('chain_id', '=', chainId)
        .where(
          'sequence',
          'in',
          ofChain.map(({ sequence }) => sequence),
        )
        .where(sql<boolean>`payload like ${pattern} escape '!'`)
        .execute();
      for (const { sequence, action, payload } of rows) {
        if (namesPolicy(action, parseColumn(payload), policy)) found.add(`${sequence} ${chainId}`);
      }
    }
    kept.push(...batch.filter(({ sequence, chain_id }) => found.has(`${sequence} ${chain_id}`)));
    at += batch.length;
  }
  return kept.slice(0, wanted);
}
