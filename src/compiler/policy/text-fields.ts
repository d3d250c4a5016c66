import { parseFieldPath } from '../../base/field-path.ts';
import { declarationOf, type VariableTypes } from '../../model/policy/variables.ts';
import { unknownName } from '../conditions/field-tests.ts';
import type { DocumentFinding, Report } from '../finding.ts';

/** Reports the `fields` of a check that can never hold text. */
export function checkTextFields(
  fields: readonly string[] | undefined,
  variables: VariableTypes,
  report: Report,
): void {
  for (const [at, field] of (fields ?? []).entries()) {
    const problem = problemOf(field, variables);
    if (problem) report({ ...problem, path: ['check', 'fields', at] });
  }
}

function problemOf(
  field: string,
  variables: VariableTypes,
): Omit<DocumentFinding, 'path'> | undefined {
  const path = parseFieldPath(field);
  if (!path) {
    const help = 'write a variable and then keys, such as metadata.user.email';
    return { code: 'invalid-value', message: `"${field}" is not a path`, help };
  }
  const { depth, type, expected } = declarationOf(variables, path);
  if (expected) return unknownName(path[depth] as string, depth, expected);
  const isText = type === 'string' || type === 'list<string>';
  if (type === 'int' || type === 'double' || type === 'bool' || (isText && depth < path.length)) {
    return {
      code: 'invalid-value',
      message: `${field} holds no text: ${path.slice(0, depth).join('.')} is of type ${type}`,
      help: 'name a text, a list of texts, or a map such as metadata',
    };
  }
  return undefined;
}
