// Keeps personal data that a pii check would find out of the parts of a decision that quote the
// request, such as fault messages.

import type { Json } from '../../base/json.ts';
import type { FoundValues } from '../../detectors/pii/found-values.ts';
import type { Decision, Violation } from '../../model/policy/decision.ts';
import type { EntryPoint } from '../../model/schema/policy.ts';
import type { SnapshotContent } from '../../model/snapshot/snapshot.ts';
import { mapTexts } from '../text-fields.ts';
import { findPiiValues } from './find-values.ts';

type Explained = Pick<Decision, 'violations' | 'faults' | 'shadow' | 'trace'>;

/** What a validator says in its own words. */
const QUOTING_FIELDS = ['reason', 'ruleGroups', 'metadata'];
/** A key that is no plain name was computed, perhaps from a part of a finding. */
const QUOTATION = /(?<=^no such key: )(?![A-Za-z_]+$).+/s;

const quotes = (violation: Violation): boolean => 'validator' in violation;

/** Takes findings out of the parts of a decision that can quote the request. */
export function concealFindings(
  decision: Explained,
  content: SnapshotContent,
  entry: EntryPoint,
  request: unknown,
): void {
  const { faults, violations, shadow, trace } = decision;
  if (faults.length === 0 && !violations.some(quotes) && !shadow?.some(quotes)) return;
  const values = findPiiValues(content, entry, request);
  if (!values) return;
  for (const step of [...faults, ...(trace ?? [])]) {
    if (step.error) step.error = values.mask(step.error.replace(QUOTATION, '…'));
  }
  decision.violations = violations.map((one) => maskQuotes(one, values));
  if (shadow) decision.shadow = shadow.map((one) => maskQuotes(one, values));
}

export function maskQuotes<Said extends object>(violation: Said, values: FoundValues): Said {
  const said = Object.entries(violation).filter(([name]) => QUOTING_FIELDS.includes(name));
  // The keys of `metadata` are the validator's; those of rule groups are ours.
  const shown = said.map(([name, value]) => [
    name,
    name === 'metadata'
      ? values.maskJson(value as Json)
      : mapTexts(value, [[]], (text) => values.mask(text)),
  ]);
  return { ...violation, ...Object.fromEntries(shown) };
}
