// Writes an example from a proof as a case to paste under the `cases` of a Test document.

import { isObject, type JsonObject } from '../../base/json.ts';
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

const PLAIN_TEXT = /^[a-z_][\w./-]*(?: [\w./-]+)*$/i;
const KEYWORD = /^(?:true|false|null|yes|no|on|off|y|n)$/i;
/** What cannot be seen, and the start of what a CI runner takes for a command. */
const NEEDS_ESCAPE = /(?! )[\p{C}\p{Z}]|#(?=#\[)/gu;

/** One list item, with no indent and no final newline. `markdownBlock` leaves it unchanged. */
export function renderTestCase(example: ExampleCase): string {
  const { name, entry, now, request, decision, assumes, validators = {}, faults = [] } = example;
  const lines = [
    `name: ${toYaml(name)}`,
    ...assumes.map(
      ({ policy, result }) => `# Assumes that the check of ${toYaml(policy)} ${ASSUMED[result]}.`,
    ),
    ...(entry === 'enforce' ? [] : [`entry: ${entry}`]),
    `now: ${toYaml(now)}`,
    `request: ${toYaml(request)}`,
    ...(Object.keys(validators).length > 0 ? [`validators: ${toYaml(validators)}`] : []),
    `expect: ${toYaml({ decision, ...(faults.length > 0 && { faults }) })}`,
  ];
  return `- ${lines.join('\n  ')}`;
}

/** On one line, so that no text of a user's starts a line. */
function toYaml(value: unknown): string {
  if (typeof value === 'string') return quoteIfNeeded(value);
  if (Array.isArray(value)) return `[${value.map(toYaml).join(', ')}]`;
  if (isObject(value)) {
    const fields = Object.entries(value).map(([key, one]) => `${toYaml(key)}: ${toYaml(one)}`);
    return fields.length > 0 ? `{ ${fields.join(', ')} }` : '{}';
  }
  // The compiler refuses a whole number that is written in digits and may have lost some.
  const isHuge = typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER;
  return isHuge ? value.toExponential() : String(value);
}

function quoteIfNeeded(text: string): string {
  if (PLAIN_TEXT.test(text) && !KEYWORD.test(text)) return text;
  return JSON.stringify(text).replace(NEEDS_ESCAPE, (character) =>
    character
      .split('')
      .map((unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`)
      .join(''),
  );
}
