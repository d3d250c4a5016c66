import { compareText } from '../base/compare-text.ts';
import type { Declared } from './finding.ts';

const MAX_NAMES_SHOWN = 20;

/** A cycle as a path from `first` back to it, and the member that follows `first`. */
export function formatCycle(
  cycle: readonly string[],
  first: string,
): { next: string; spelled: string } {
  const start = cycle.indexOf(first);
  const names = [...cycle.slice(start), ...cycle.slice(0, start), first];
  const next = names[1] as string;
  const hidden = cycle.length - MAX_NAMES_SHOWN;
  if (hidden > 1) names.splice(MAX_NAMES_SHOWN, hidden, `(${hidden} more)`);
  return { next, spelled: names.join(' → ') };
}

/** By name, with running documents last. A cycle is reported on its first member in this order. */
export function inReportingOrder(
  names: Iterable<string>,
  declared: ReadonlyMap<string, Declared<unknown>>,
): string[] {
  const rank = (name: string): number => (declared.get(name)?.input.running ? 1 : 0);
  return [...names].sort((left, right) => rank(left) - rank(right) || compareText(left, right));
}
