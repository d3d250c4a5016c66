// Holds the fields that a document names outside CEL to what Schemas and Variables declare.

import type { Json, Path } from '../../base/json.ts';
import { quote } from '../../base/text.ts';
import { typeOfShape } from '../../cel/check/shapes.ts';
import { comparable, elementOf, fits, formatType } from '../../cel/check/types.ts';
import type { VariableResolver } from '../../cel/compile.ts';
import type { FieldOperator } from '../../model/policy/expression.ts';
import {
  ANY_SHAPE,
  describeKinds,
  firstOutsideEnum,
  type JsonShape,
  jsonKindOf,
  outsideEnum,
  shapeOfKey,
  undeclaredKey,
} from '../../model/policy/json-shape.ts';
import type { VariableTypes } from '../../model/policy/variables.ts';
import type { Report } from '../finding.ts';

export interface FieldTestScope {
  readonly variables: VariableTypes;
  readonly resolver: VariableResolver;
  readonly report: Report;
}

interface Subject {
  /** As it is written. */
  readonly field: string;
  readonly shape: JsonShape;
}

/**
 * What a Schema says of a field, if one describes it. It reports a key that is not declared. With
 * `entersLists`, a path that meets a list goes on in its items, as the `fields` of a check do.
 */
export function shapeOfField(
  field: string,
  path: readonly string[],
  at: Path,
  { resolver, report }: Omit<FieldTestScope, 'variables'>,
  entersLists = false,
): JsonShape | undefined {
  let [type, depth] = [resolver.typeOf(path[0] ?? ''), 1];
  while (type?.fields && depth < path.length) type = type.fields.get(path[depth++] as string);
  let shape = type?.shape;
  for (; shape && depth < path.length; depth++) {
    while (entersLists && shape.kinds.includes('list') && !shape.keys && shape !== ANY_SHAPE) {
      shape = shape.items ?? ANY_SHAPE;
    }
    const key = path[depth] as string;
    if (!shape.kinds.includes('map')) {
      const parent = path.slice(0, depth).join('.');
      const message = `${parent} is ${describeKinds(shape.kinds)}, which has no fields`;
      report({
        code: 'type-mismatch',
        path: at,
        message,
        help: `test ${parent} itself, or use CEL`,
      });
      return undefined;
    }
    const inner = shapeOfKey(shape, key);
    if (!inner) {
      const start = field.indexOf(key, path.slice(0, depth).join('.').length);
      report({ ...undeclaredKey(shape, key), path: at, span: { start, end: start + key.length } });
    }
    shape = inner;
  }
  return shape;
}

export function checkFieldTest(
  subject: Subject,
  operator: FieldOperator,
  value: Json,
  at: Path,
  report: Report,
): void {
  const { field, shape } = subject;
  if (operator === 'exists') return;
  if (operator === 'in') {
    for (const [nth, item] of (value as Json[]).entries())
      checkFieldTest(subject, 'eq', item, [...at, nth], report);
    return;
  }
  const kind = jsonKindOf(value);
  const isTextTest = operator === 'contains' && kind === 'string' && shape.kinds.includes('string');
  if (operator === 'contains' && !isTextTest && shape.kinds.includes('list')) {
    checkFieldTest(
      { field: `an item of ${field}`, shape: shape.items ?? ANY_SHAPE },
      'eq',
      value,
      at,
      report,
    );
  } else if (!shape.kinds.includes(kind) || (operator === 'contains' && !isTextTest)) {
    report({
      code: 'type-mismatch',
      path: at,
      message: `${field} is ${describeKinds(shape.kinds)}, so ${operator} with ${describeKinds([kind])} makes no sense`,
      help: `compare it with ${describeKinds(shape.kinds)}; quotes make a string of a number`,
    });
  } else if (operator === 'eq' || operator === 'ne') {
    const problem = outsideEnum(shape, value);
    if (problem) report({ ...problem, path: at });
  }
}

/** For `in: { variable: NAME }`. */
export function checkListVariable(
  { field, shape = ANY_SHAPE }: { readonly field: string; readonly shape: JsonShape | undefined },
  name: string,
  at: Path,
  { resolver, report }: FieldTestScope,
): void {
  const variable = resolver.projectVariable?.(name);
  if (!variable) return;
  if ('code' in variable) {
    report({ ...variable, path: at });
    return;
  }
  const { type } = variable;
  if (!fits(type, 'list')) {
    const message = `the variable ${quote(name)} is of type ${formatType(type)}, not a list`;
    report({ code: 'type-mismatch', path: at, message, help: 'name a variable that is a list' });
  } else if (!comparable(typeOfShape(shape), elementOf(type))) {
    const message = `${field} is ${describeKinds(shape.kinds)}, so it is never in a ${formatType(type)}`;
    report({ code: 'type-mismatch', path: at, message, help: 'quotes make a string of a number' });
  } else {
    const problem = firstOutsideEnum(shape, variable.definitions?.get(name)?.value);
    if (problem) report({ ...problem, path: at });
  }
}
