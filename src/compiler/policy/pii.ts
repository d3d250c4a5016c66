import { parseFieldPath } from '../../base/field-path.ts';
import { compileRegex, regexProblem } from '../../cel/regex.ts';
import type { VariableTypes } from '../../model/policy/variables.ts';
import type { CheckOf } from '../../model/schema/checks.ts';
import { PII_TYPES } from '../../model/schema/pii.ts';
import type { PolicyDocument } from '../../model/schema/policy.ts';
import type { Report, ValidFields } from '../finding.ts';
import { checkTextFields } from './text-fields.ts';

/** A decision does not give these back, so the caller would go on with them unmasked. */
const NOT_RETURNED = [
  'phase',
  'agentId',
  'agentName',
  'environment',
  'orgId',
  'tools',
  'model',
  'sessionId',
];

/** Spells out `detect`, so that a snapshot means the same to a node that knows more types. */
export function compilePiiCheck(
  check: CheckOf<'pii'>,
  variables: VariableTypes,
  report: Report,
): CheckOf<'pii'> {
  const { detect = PII_TYPES, patterns = [], keywords = [] } = check;
  checkTextFields(check.fields, variables, report);
  for (const [at, pattern] of patterns.entries()) checkPattern(pattern, at, report);
  for (const [at, keyword] of keywords.entries()) {
    if (keyword.trim() !== '') continue;
    report({
      code: 'invalid-value',
      path: ['check', 'keywords', at],
      message: 'the keyword is blank',
      help: 'write a word or a phrase, or remove it',
    });
  }
  if (detect.length + patterns.length + keywords.length === 0) {
    const help = 'list types under detect, or add patterns or keywords';
    report({
      code: 'missing-field',
      path: ['check'],
      message: 'the check looks for nothing',
      help,
    });
  }
  return { ...check, detect: PII_TYPES.filter((type) => detect.includes(type)) };
}

function checkPattern(pattern: string, at: number, report: Report): void {
  const path = ['check', 'patterns', at];
  const regex = compileRegex(pattern);
  const problem = regexProblem(pattern, false);
  if (problem) report({ ...problem, path });
  if (typeof regex === 'string' || !regex.matches('')) return;
  const help = 'make it need at least one character, as with + in place of *';
  report({ code: 'invalid-regex', path, message: 'the pattern matches the empty text', help });
}

export function checkMask({ action, check }: ValidFields<PolicyDocument>, report: Report): void {
  if ((typeof action === 'string' ? action : action?.type) !== 'mask') return;
  if (check?.type !== 'pii') {
    const help =
      'add check: { type: pii }, which also takes patterns; modify replaces a whole text';
    const message = 'the mask action needs a pii check to say what to mask';
    report({ code: 'invalid-value', path: ['action'], message, help });
    return;
  }
  for (const [at, field] of (check.fields ?? []).entries()) {
    const [variable = '', part] = parseFieldPath(field) ?? [];
    if (variable === 'action' && part !== 'payload' && part !== 'metadata') {
      const message = `${field} cannot be masked, since it is not all content`;
      const help = 'mask action.payload or action.metadata, and block or warn on other fields';
      report({ code: 'invalid-value', path: ['check', 'fields', at], message, help });
    }
    if (!NOT_RETURNED.includes(variable) && (variable !== 'tool' || part === 'args')) continue;
    const message = `${field} cannot be masked, since a decision does not return it`;
    const help = 'mask input, output, metadata or tool.args, and block or warn on other fields';
    report({ code: 'invalid-value', path: ['check', 'fields', at], message, help });
  }
}
