import { parseFieldPath } from '../../base/field-path.ts';
import { describeType, type Json, type Path } from '../../base/json.ts';
import { quote, suggest } from '../../base/spelling.ts';
import { regexProblem } from '../../cel/regex.ts';
import type { Problem } from '../../model/diagnostic.ts';
import {
  FIELD_OPERATORS,
  type FieldOperator,
  type FieldTest,
} from '../../model/policy/expression.ts';
import {
  declarationOf,
  type NamedType,
  nameOfType,
  type VariableTypes,
} from '../../model/policy/variables.ts';
import type { StructuredCondition } from '../../model/schema/condition.ts';
import type { Report } from '../finding.ts';

const JSON_TYPES: Record<NamedType, string> = {
  bool: 'a boolean',
  dyn: 'any value',
  'list<dyn>': 'a list',
  string: 'a string',
  int: 'a number',
  double: 'a number',
  'list<string>': 'a list',
  'map<string, dyn>': 'a map',
};

export function operatorsOf(condition: StructuredCondition): FieldOperator[] {
  return FIELD_OPERATORS.filter((operator) => condition[operator] !== undefined);
}

/** Lowers `{field: F, OPERATOR: VALUE, …}` to one test for each operator. */
export function lowerFieldTests(
  condition: StructuredCondition & { field: string },
  at: Path,
  variables: VariableTypes,
  report: Report,
): FieldTest[] {
  const path = resolveField(condition.field, [...at, 'field'], variables, report);
  const { depth, type } = declarationOf(variables, path ?? []);
  const fieldType = type && type !== 'dyn' && depth === path?.length && nameOfType(type);
  return operatorsOf(condition).map((operator) => {
    const value = condition[operator] as Json;
    const problem = operator === 'matches' ? regexProblem(String(value)) : undefined;
    if (problem) report({ ...problem, path: [...at, operator] });
    if (fieldType && !canCompare(JSON_TYPES[fieldType], operator, value)) {
      report({
        code: 'constant-condition',
        path: [...at, operator],
        message: `${condition.field} is ${JSON_TYPES[fieldType]}, so this is always ${operator === 'ne' || (operator === 'exists' && value)}`,
        help: comparisonHint(fieldType, operator),
      });
    }
    return { kind: 'fieldTest', path: path ?? [], operator, value };
  });
}

function resolveField(
  field: string,
  at: Path,
  variables: VariableTypes,
  report: Report,
): string[] | undefined {
  const path = parseFieldPath(field);
  const { depth, type = 'dyn', expected } = declarationOf(variables, path ?? []);
  const [name, known] = [path?.[depth], path?.slice(0, depth).join('.')];
  if (!path) {
    const help = 'write a path such as metadata.user.tier, or metadata["a.b"] for an unusual key';
    report({ code: 'invalid-value', path: at, message: `${quote(field)} is not a field`, help });
  } else if (name !== undefined && expected) {
    const start = field.indexOf(name, known?.length);
    const span = { start, end: start + name.length };
    report({ ...unknownName(name, depth, expected), path: at, span });
  } else if (name !== undefined && type !== 'map<string, dyn>' && type !== 'dyn') {
    const message = `${known} is ${JSON_TYPES[nameOfType(type)]}, which has no fields`;
    report({ code: 'type-mismatch', path: at, message, help: `test ${known} itself, or use CEL` });
  } else {
    return path;
  }
  return undefined;
}

/** The first step of a path is a variable, and later ones are fields. */
export function unknownName(name: string, depth: number, expected: readonly string[]): Problem {
  const noun = depth === 0 ? 'variable' : 'field';
  const help = suggest(name, expected, `the ${noun}s are ${expected.join(', ')}`);
  return { code: `unknown-${noun}`, message: `unknown ${noun} ${quote(name)}`, help };
}

function canCompare(fieldType: string, operator: FieldOperator, value: Json): boolean {
  switch (operator) {
    case 'exists':
      return false;
    case 'in':
      return (value as Json[]).some((item) => describeType(item) === fieldType);
    case 'contains':
      return typeof value === 'string' && (fieldType === 'a string' || fieldType === 'a list');
    default:
      return describeType(value) === fieldType;
  }
}

function comparisonHint(fieldType: NamedType, operator: FieldOperator): string {
  if (operator === 'exists') return 'a variable that a request leaves out is empty, not missing';
  if (fieldType === 'list<string>') return 'use contains, with a string, to look for an item';
  return `compare it with ${JSON_TYPES[fieldType]}; quotes make a string of a number`;
}
