import { isWithin, parseFieldPath } from '../../../base/field-path.ts';
import { globMatcher, hasWildcard } from '../../../base/glob.ts';
import { textPathsOf } from '../../../model/policy/policy-reads.ts';
import { DEFAULT_INJECTION_THRESHOLD } from '../../../model/schema/injection.ts';
import { ignorePatternOf } from '../../../model/schema/pii.ts';
import type { CompiledPolicy } from '../../../model/snapshot/snapshot.ts';
import { missingFrom, withNames } from './rule.ts';

function fieldsOf(policy: CompiledPolicy): string[] {
  const { check, appliesTo } = policy;
  if (check && 'fields' in check && check.fields) return check.fields;
  const defaults = appliesTo.flatMap((entry) => textPathsOf(undefined, { entry, policy }));
  return [...new Set(defaults.map((path) => path.join('.')))];
}

function covers(outer: string, field: string): boolean {
  const start = parseFieldPath(outer);
  return start !== undefined && isWithin(parseFieldPath(field) ?? [], start);
}

/** Names the text that a check read before and no longer does. */
function fieldsDropped(before: CompiledPolicy, after: CompiledPolicy): string | undefined {
  const fields = fieldsOf(after);
  const unread = fieldsOf({ ...before, phase: after.phase }).filter(
    (field) => !fields.some((outer) => covers(outer, field)),
  );
  return withNames('no longer reads', unread);
}

/** The entries of `ignore` that may let through more than the old ones did. */
function newlyIgnored(was: readonly string[], is: readonly string[]): string[] {
  const isText = (entry: string): boolean => ignorePatternOf(entry) === undefined;
  const texts = was.filter(isText).map((entry) => entry.toLowerCase());
  const wasIgnored = globMatcher(texts);
  return missingFrom(was, is).filter((entry) => {
    const text = entry.toLowerCase();
    // A bare domain stands for every address in it.
    const isOneValue = !hasWildcard(text) && (/^.+@/.test(text) || !/[a-z]\.[a-z]|^@/.test(text));
    return !isText(entry) || !(texts.includes(text) || (isOneValue && wasIgnored(text)));
  });
}

/** What the old `pii` check finds and the new one does not. */
export function describePiiWeakening(
  before: CompiledPolicy,
  after: CompiledPolicy,
): string | undefined {
  const [was, is] = [before.check, after.check];
  if (was?.type !== 'pii' || is?.type !== 'pii') return undefined;
  const lost = (list: 'detect' | 'patterns' | 'keywords' | 'regions'): string[] =>
    missingFrom(is[list] ?? [], was[list] ?? []);
  const findings = [
    withNames('no longer detects', lost('detect')),
    withNames('no longer has the pattern', lost('patterns')),
    withNames('no longer has the keyword', lost('keywords')),
    is.detect?.includes('phone') &&
      withNames('no longer finds the national phone numbers of', lost('regions')),
    withNames('ignores', newlyIgnored(was.ignore ?? [], is.ignore ?? [])),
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
