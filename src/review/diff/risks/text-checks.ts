import { parseFieldPath } from '../../../base/field-path.ts';
import { textPathsOf } from '../../../model/policy/policy-reads.ts';
import { DEFAULT_INJECTION_THRESHOLD } from '../../../model/schema/injection.ts';
import type { CompiledPolicy } from '../../../model/snapshot/snapshot.ts';
import { missingFrom, withNames } from './rule.ts';

function fieldsOf(policy: CompiledPolicy): string[] {
  const { check, appliesTo } = policy;
  if (check && 'fields' in check && check.fields) return check.fields;
  const defaults = appliesTo.flatMap((entry) => textPathsOf(undefined, { entry, policy }));
  return [...new Set(defaults.map((path) => path.join('.')))];
}

function isWithin(field: string, outer: string): boolean {
  const path = parseFieldPath(field);
  return parseFieldPath(outer)?.every((key, at) => key === path?.[at]) ?? false;
}

/** Names the text that a check read before and no longer does. */
function fieldsDropped(before: CompiledPolicy, after: CompiledPolicy): string | undefined {
  const fields = fieldsOf(after);
  const unread = fieldsOf({ ...before, phase: after.phase }).filter(
    (field) => !fields.some((outer) => isWithin(field, outer)),
  );
  return withNames('no longer reads', unread);
}

/** What the old `pii` check finds and the new one does not. */
export function describePiiWeakening(
  before: CompiledPolicy,
  after: CompiledPolicy,
): string | undefined {
  const [was, is] = [before.check, after.check];
  if (was?.type !== 'pii' || is?.type !== 'pii') return undefined;
  const lost = (list: 'detect' | 'patterns' | 'keywords'): string[] =>
    missingFrom(is[list] ?? [], was[list] ?? []);
  const findings = [
    withNames('no longer detects', lost('detect')),
    withNames('no longer has the pattern', lost('patterns')),
    withNames('no longer has the keyword', lost('keywords')),
    fieldsDropped(before, after),
  ];
  return findings.filter(Boolean).join('; ') || undefined;
}

/** What the old `injection` check catches and the new one does not. */
export function describeInjectionWeakening(
  was: CompiledPolicy,
  is: CompiledPolicy,
): string | undefined {
  if (was.check?.type !== 'injection' || is.check?.type !== 'injection') return undefined;
  const { threshold: from = DEFAULT_INJECTION_THRESHOLD } = was.check;
  const { threshold: to = DEFAULT_INJECTION_THRESHOLD } = is.check;
  const findings = [
    to > from && `raises its threshold from ${from} to ${to}`,
    fieldsDropped(was, is),
  ];
  return findings.filter(Boolean).join('; ') || undefined;
}
