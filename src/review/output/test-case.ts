// Writes an example from a proof as a case to paste under the `cases` of a Test document.

import { toInlineYaml } from '../../base/inline-yaml.ts';
import type { JsonObject } from '../../base/json.ts';
import type { Verdict } from '../../model/policy/decision.ts';
import type { Assumption, ProvedEntry } from '../proof/report.ts';

export type CannedVerdict = 'allow' | 'deny' | 'require_approval' | 'error';

export interface ExampleCase {
  readonly name: string;
  readonly entry: ProvedEntry;
  readonly now: string;
  readonly request: JsonObject;
  /** What the case expects. */
  readonly decision: Verdict;
  /** Written as comments, since a case cannot state them. */
  readonly assumes: readonly Assumption[];
  /** These two depend on the project. `completeCase` fills them in. */
  readonly validators?: Readonly<Record<string, CannedVerdict>>;
  readonly faults?: readonly string[];
}

const ASSUMED: Record<Assumption['result'], string> = {
  passed: 'passes',
  violated: 'is violated',
  require_approval: 'asks for approval',
  faulted: 'faults',
};

/** One list item, with no indent and no final newline. `markdownBlock` leaves it unchanged. */
export function renderTestCase(example: ExampleCase): string {
  const { name, entry, now, request, decision, assumes, validators = {}, faults = [] } = example;
  const lines = [
    `name: ${toInlineYaml(name)}`,
    ...assumes.map(
      ({ policy, result }) =>
        `# Assumes that the check of ${toInlineYaml(policy)} ${ASSUMED[result]}.`,
    ),
    ...(entry === 'enforce' ? [] : [`entry: ${entry}`]),
    `now: ${toInlineYaml(now)}`,
    `request: ${toInlineYaml(request)}`,
    ...(Object.keys(validators).length > 0 ? [`validators: ${toInlineYaml(validators)}`] : []),
    `expect: ${toInlineYaml({ decision, ...(faults.length > 0 && { faults }) })}`,
  ];
  return `- ${lines.join('\n  ')}`;
}
