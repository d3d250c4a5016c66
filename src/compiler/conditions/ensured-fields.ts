import { parseFieldPath } from '../../base/field-path.ts';
import type { Expression } from '../../model/policy/expression.ts';
import type { FieldPath } from '../../model/policy/reads.ts';

/** Whether a field, as it is written in CEL, is surely present once `condition` is true. */
export function fieldsEnsuredBy(condition: Expression | undefined): (field: string) => boolean {
  const ensured = condition ? presentIfTrue(condition) : [];
  return (field) => {
    const path = parseFieldPath(field);
    return !!path && ensured.some((one) => path.every((key, at) => one[at] === key));
  };
}

function presentIfTrue(node: Expression): FieldPath[] {
  switch (node.kind) {
    case 'and':
      return node.operands.flatMap(presentIfTrue);
    case 'has':
      return keyBelow(node.operand, node.key);
    case 'compare':
      return node.operator === 'in' ? keyBelow(node.right, node.left) : [];
    case 'fieldTest': {
      const { operator, value, path } = node;
      return operator === 'ne' || (operator === 'exists' && !value) ? [] : [path];
    }
    default:
      return [];
  }
}

function keyBelow(map: Expression, key: Expression): FieldPath[] {
  const isConstantKey = key.kind === 'literal' && typeof key.value === 'string';
  return map.kind === 'field' && isConstantKey ? [[...map.path, String(key.value)]] : [];
}
