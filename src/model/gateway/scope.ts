import type { Scope } from '../schema/gateway-policy.ts';
import type { CompiledPolicy } from '../snapshot/snapshot.ts';

/** From the least specific to the most. */
const SCOPE_PARTS = ['api', 'version', 'plan', 'route'] as const;

type Scoped = Pick<CompiledPolicy, 'scope' | 'slot' | 'phase' | 'mode' | 'enabled'>;

/** Each part outweighs all that come before it, so scopes that overlap tie only if they are equal. */
export function specificityOf(scope: Scope | undefined): number {
  return SCOPE_PARTS.reduce((sum, part, at) => (scope?.[part] ? sum + 2 ** at : sum), 0);
}

/** Whether every request of `inner` is one of `outer`. */
export function scopeCovers(outer: Scope | undefined, inner: Scope | undefined): boolean {
  return SCOPE_PARTS.every((part) => !outer?.[part] || outer[part] === inner?.[part]);
}

export function scopesOverlap(one: Scope | undefined, other: Scope | undefined): boolean {
  return SCOPE_PARTS.every((part) => !one?.[part] || !other?.[part] || one[part] === other[part]);
}

/** Policies compete only where this is equal. A shadow policy must not displace one that enforces. */
export function slotKeyOf({ slot, phase, mode, enabled }: Scoped): string | undefined {
  return slot !== undefined && enabled ? `${phase} ${mode} ${slot}` : undefined;
}

/** Whether `winner` runs in place of `loser` for some request. */
export function displaces(winner: Scoped, loser: Scoped): boolean {
  const contest = slotKeyOf(winner);
  return (
    contest !== undefined &&
    contest === slotKeyOf(loser) &&
    specificityOf(winner.scope) > specificityOf(loser.scope) &&
    scopesOverlap(winner.scope, loser.scope)
  );
}

/** The policies that compete for each slot. */
export function policiesBySlot<Policy extends Scoped>(
  policies: Iterable<Policy>,
): Map<string | undefined, Policy[]> {
  const contests = new Map<string | undefined, Policy[]>();
  for (const policy of policies) {
    const contest = slotKeyOf(policy);
    if (contest === undefined) continue;
    if (!contests.has(contest)) contests.set(contest, []);
    contests.get(contest)?.push(policy);
  }
  return contests;
}

export function describeScope(scope: Scope | undefined): string {
  const parts = SCOPE_PARTS.flatMap((part) => (scope?.[part] ? [`${part}=${scope[part]}`] : []));
  return parts.join(' ') || 'global';
}
