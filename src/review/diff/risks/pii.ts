import type { CompiledPolicy } from '../../../model/snapshot/snapshot.ts';
import { missingFrom, naming } from './rule.ts';
import { fieldsDropped } from './text-checks.ts';

/** What one `pii` check finds and the other does not. */
export function piiLetThrough(before: CompiledPolicy, after: CompiledPolicy): string | undefined {
  const [was, is] = [before.check, after.check];
  if (was?.type !== 'pii' || is?.type !== 'pii') return undefined;
  const lost = (list: 'detect' | 'patterns' | 'keywords'): string[] =>
    missingFrom(is[list] ?? [], was[list] ?? []);
  const findings = [
    naming('no longer detects', lost('detect')),
    naming('no longer has the pattern', lost('patterns')),
    naming('no longer has the keyword', lost('keywords')),
    fieldsDropped(before, after),
  ];
  return findings.filter(Boolean).join('; ') || undefined;
}
