import type { DedupClaim } from '../../model/notifications/dispatch.ts';
import type { Counters } from '../state/counters.ts';

/** Lets the next repeat through. A key that has since passed to another action stays taken. */
export async function releaseClaims(
  counters: Counters,
  claims: readonly DedupClaim[],
  nowMs: number,
): Promise<void> {
  for (const { key, owner } of claims) await counters.releaseClaim(key, owner, nowMs);
}
