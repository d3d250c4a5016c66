import { DEFAULT_INJECTION_THRESHOLD } from '../../../model/schema/injection.ts';
import type { CompiledPolicy } from '../../../model/snapshot/snapshot.ts';
import { fieldsDropped } from './text-checks.ts';

/** What one `injection` check catches and the other does not. */
export function injectionLetThrough(was: CompiledPolicy, is: CompiledPolicy): string | undefined {
  if (was.check?.type !== 'injection' || is.check?.type !== 'injection') return undefined;
  const { threshold: from = DEFAULT_INJECTION_THRESHOLD } = was.check;
  const { threshold: to = DEFAULT_INJECTION_THRESHOLD } = is.check;
  const findings = [
    to > from && `raises its threshold from ${from} to ${to}`,
    fieldsDropped(was, is),
  ];
  return findings.filter(Boolean).join('; ') || undefined;
}
