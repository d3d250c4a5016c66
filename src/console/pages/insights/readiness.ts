// What a policy's counts say about it: why it is idle, and whether it is ready to leave shadow mode.

import type { PolicyCounts } from '../../../model/insights/insights.ts';

const MIN_DECISIONS = 1000;
const MAX_STOPPED_PERCENT = 5;

export const READY_RULE = `A policy is ready if it ran unchanged for the whole range, through at least ${MIN_DECISIONS.toLocaleString('en')} decisions, matched some, never faulted, and would have stopped at most ${MAX_STOPPED_PERCENT}% of them. Only its records show whether those were the right ones.`;

const STOPPING_ACTIONS = ['block', 'require_approval', 'respond'];
const COUNTING = ['rate_limit', 'spend', 'throttle', 'deduplicate'];

const UNCOUNTED = 'A limit counts nothing in shadow mode';

/** Shadow mode adds nothing to a counter, so such a policy seems quieter than it would be. */
const isShadowLimit = ({ mode, action, check = '' }: PolicyCounts): boolean =>
  mode === 'shadow' && (COUNTING.includes(check) || COUNTING.includes(action));

export const matchesOf = ({ violated, shadow, excepted }: PolicyCounts): number =>
  violated + shadow + excepted;

export function idleReason(counts: PolicyCounts): string {
  const { decisions, skipped } = counts;
  if (decisions === 0) return 'No traffic of its kind';
  if (skipped >= decisions) return 'Always skipped by its prerequisites';
  if (isShadowLimit(counts)) return UNCOUNTED;
  return skipped > 0 ? 'No match, and sometimes skipped' : 'No match';
}

interface Coverage {
  readonly from: string;
  readonly countedSince: string | null;
}

/** Why a shadow policy is not ready to enforce, or undefined if it is. */
export function obstacleOf(
  counts: PolicyCounts,
  { from, countedSince }: Coverage,
): string | undefined {
  const { decisions, skipped, shadow, faulted, changedAt, action } = counts;
  const runs = decisions - skipped;
  if (faulted > 0) return 'It faulted';
  if (decisions === 0) return 'No traffic';
  if (isShadowLimit(counts)) return UNCOUNTED;
  if (changedAt) return 'Added or changed in this range';
  if (!countedSince || Date.parse(countedSince) > Date.parse(from)) {
    return 'The counts do not cover the range';
  }
  if (runs < MIN_DECISIONS) return 'Too little traffic';
  if (shadow === 0) return 'It never matched';
  if (STOPPING_ACTIONS.includes(action) && shadow * 100 > decisions * MAX_STOPPED_PERCENT) {
    return `It would stop over ${MAX_STOPPED_PERCENT}%`;
  }
  return undefined;
}
