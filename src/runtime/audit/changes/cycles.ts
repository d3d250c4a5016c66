import type { Actor, AuditEvent } from '../../../model/audit/audit-event.ts';

const MAX_CYCLES = 100;

/** One record for all the cycles that a compile found; none if it found none. */
export function cycleEvents(
  findings: readonly { readonly code: string; readonly message: string }[],
  actor: Actor,
  source: 'validate' | 'reload',
): AuditEvent[] {
  const cycles = findings.filter(({ code }) => code === 'cycle').map(({ message }) => message);
  if (cycles.length === 0) return [];
  const payload = { source, count: cycles.length, cycles: cycles.slice(0, MAX_CYCLES) };
  const entityId = /^cycle: (\S+)/.exec(cycles[0] ?? '')?.[1] ?? '';
  return [
    {
      action: 'policy.chain.cycle_detected',
      entityType: 'Policy',
      entityId,
      actor,
      outcome: 'refused',
      payload,
    },
  ];
}
