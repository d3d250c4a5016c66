import { parseFieldPath } from '../../base/field-path.ts';
import { describeType, isObject, type Json, type Path } from '../../base/json.ts';
import { quote, suggest } from '../../base/text.ts';
import { regexProblem } from '../../cel/regex.ts';
import type { Problem } from '../../model/diagnostic.ts';
import {
  type Expression,
  FIELD_OPERATORS,
  type FieldOperator,
} from '../../model/policy/expression.ts';
import type { JsonShape } from '../../model/policy/json-shape.ts';
import {
  canonicalKey,
  declarationOf,
  type NamedType,
  nameOfType,
  type VariableTypes,
} from '../../model/policy/variables.ts';
import type { StructuredCondition } from '../../model/schema/condition.ts';
import type { Report } from '../finding.ts';
import {
  checkFieldTest,
  checkListVariable,
  type FieldTestScope,
  shapeOfField,
} from './typed-fields.ts';
import { fieldTestHint, variableNamedBy } from './variable-hints.ts';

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
  scope: FieldTestScope,
): Expression[] {
  const { variables, report } = scope;
  const path = resolveField(condition.field, [...at, 'field'], variables, report);
  const { depth, type } = declarationOf(variables, path ?? []);
  const fieldType = type && type !== 'dyn' && depth === path?.length && nameOfType(type);
  const { field } = condition;
  const shape = path && shapeOfField(field, path, [...at, 'field'], scope);
  const subject = { field, shape: shape ?? (fieldType ? shapeOfNamedType(fieldType) : undefined) };
  return operatorsOf(condition).flatMap((operator): Expression[] => {
    const value = condition[operator] as Json;
    if (operator === 'in' && isObject(value)) {
      const name = String(value.variable);
      checkListVariable(subject, name, [...at, 'in', 'variable'], scope);
      return inVariable(path ?? [], name);
    }
    const named = (operator === 'in' ? (value as Json[]) : [value])
      .map(variableNamedBy)
      .find(Boolean);
    if (named) {
      report({
        code: 'variable-as-value',
        path: [...at, operator],
        message: `${field} is compared with this as it is written, not with the Variable ${quote(named)}`,
        help: fieldTestHint(field, operator, named),
      });
    }
    if (shape) checkFieldTest({ field, shape }, operator, value, [...at, operator], report);
    const problem = operator === 'matches' ? regexProblem(String(value)) : undefined;
    if (problem) report({ ...problem, path: [...at, operator] });
    if (fieldType && !named && !canCompare(JSON_TYPES[fieldType], operator, value)) {
      report({
        code: 'constant-condition',
        path: [...at, operator],
        message: `${condition.field} is ${JSON_TYPES[fieldType]}, so this is always ${operator === 'ne' || (operator === 'exists' && value)}`,
        help:
          field === 'tool' && operator !== 'exists'
            ? 'write field: tool.name'
            : comparisonHint(fieldType, operator),
      });
    }
    return [{ kind: 'fieldTest', path: path ?? [], operator, value }];
  });
}

/** The test for presence makes it false for a missing field, as `in` with a list is. */
function inVariable(path: readonly string[], name: string): Expression[] {
  return [
    { kind: 'fieldTest', path, operator: 'exists', value: true },
    {
      kind: 'compare',
      operator: 'in',
      left: { kind: 'field', path },
      right: { kind: 'variable', name },
    },
  ];
}

function shapeOfNamedType(type: NamedType): JsonShape | undefined {
  if (type === 'string' || type === 'bool') return { kinds: [type] };
  return type === 'int' || type === 'double' ? { kinds: ['double'] } : undefined;
}

function resolveField(
  field: string,
  at: Path,
  variables: VariableTypes,
  report: Report,
): string[] | undefined {
  const path = parseFieldPath(field)?.map((key, at, all) => canonicalKey(all.slice(0, at), key));
  const { depth, type = 'dyn', expected } = declarationOf(variables, path ?? []);
  const [name, known] = [path?.[depth], path?.slice(0, depth).join('.')];
  if (!path) {
    const help = 'write a path such as metadata.user.tier, or metadata["a.b"] for an unusual key';
    report({ code: 'invalid-value', path: at, message: `${quote(field)} is not a field`, help });
  } else if (name !== undefined && expected) {
    const start = field.indexOf(name, known?.length);
    const span = { start, end: start + name.length };
    const help = 'test a variable in CEL, or look in one with in: { variable: NAME }';
    const problem = unknownName(name, depth, expected);
    report({ ...problem, ...(depth === 0 && name === 'variables' && { help }), path: at, span });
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
