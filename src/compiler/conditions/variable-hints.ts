// Hints for a Variable that is named in a way, or in a place, that does not read it.

import { isObject, type Path } from '../../base/json.ts';
import {
  FIELD_OPERATORS,
  formatVariable,
  OPERATOR_SYMBOLS,
} from '../../model/policy/expression.ts';
import type { DocumentFinding } from '../finding.ts';

/** The name in `{ variable: NAME }` or in the text `variables.NAME`. */
export function variableNamedBy(value: unknown): string | undefined {
  if (typeof value === 'string') return /^variables\.([\w-]+)$/.exec(value)?.[1];
  const isReference = isObject(value) && Object.keys(value).length === 1;
  return isReference && typeof value.variable === 'string' ? value.variable : undefined;
}

/** How to write a structured test whose value is a Variable. */
export function fieldTestHint(field: string, operator: string, name: string): string {
  if (operator === 'in') return `write in: { variable: ${name} }`;
  const [variable, symbol] = [formatVariable(name), OPERATOR_SYMBOLS[operator]];
  const test = symbol ? `${field} ${symbol} ${variable}` : `${field}.${operator}(${variable})`;
  return `only in takes { variable: NAME }; write this test in CEL: ${test}`;
}

const valueAt = (document: unknown, path: Path): unknown =>
  path.reduce((outer, step) => (outer as Record<string, unknown> | undefined)?.[step], document);

/** For a value that has the wrong type because it names a Variable. */
export function withMisplacedHint(finding: DocumentFinding, document: unknown): DocumentFinding {
  const { code, path } = finding;
  const name = code === 'invalid-value' ? variableNamedBy(valueAt(document, path)) : undefined;
  if (name === undefined) return finding;
  const field = valueAt(document, [...path.slice(0, -1), 'field']);
  const operator = FIELD_OPERATORS.find((one) => one === path.at(-1) && one !== 'exists');
  if (operator && typeof field === 'string') {
    return { ...finding, help: fieldTestHint(field, operator, name) };
  }
  const variable = formatVariable(name);
  const example = path[1] === 'deny' ? `tools.exists(t, t in ${variable})` : variable;
  const help = `only conditions and expressions read variables: write the value out here, or use ${example} in when`;
  return { ...finding, help };
}

/** For an unknown name that is a Variable without its `variables.`. */
export function withPrefixHint(
  finding: DocumentFinding,
  variables: ReadonlyMap<string, unknown>,
): DocumentFinding {
  const name = /^unknown variable "(\w+)"$/.exec(finding.message)?.[1];
  if (name === undefined || !variables.has(name)) return finding;
  const isStructured = finding.path.at(-1) === 'field';
  const where = isStructured ? ' in a CEL condition, since field names a part of the request' : '';
  return { ...finding, help: `write ${formatVariable(name)}${where}` };
}
