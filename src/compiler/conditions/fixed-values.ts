import type { Json } from '../../base/json.ts';
import { LIMITS } from '../../model/limits.ts';
import type { Expression } from '../../model/policy/expression.ts';
import type { ProjectVariables } from '../../model/snapshot/project-variables.ts';

type Names = ReadonlySet<string> | undefined;

/** The strings that the field at `path` can be once all of `conditions` hold. Undefined is any. */
export function fixedValues(
  conditions: readonly Expression[],
  path: readonly string[],
  variables: ProjectVariables,
): Names {
  const byVariable = new Map<string, Names>();
  const isSubject = (other: readonly string[]): boolean => other.join('\0') === path.join('\0');

  function constantOf(node: Expression): Json | undefined {
    if (node.kind === 'literal') return node.value;
    if (node.kind !== 'list') return variables.constantOf(node);
    const items = node.items.map(constantOf);
    return items.every((item) => item !== undefined) ? items : undefined;
  }

  function compared(operator: string, constant: Json | undefined): Names {
    const values: unknown = operator === 'in' ? constant : [constant];
    if (constant === undefined || !Array.isArray(values)) return undefined;
    return new Set(values.filter((value) => typeof value === 'string'));
  }

  function fixedBy(node: Expression, depth: number): Names {
    switch (node.kind) {
      case 'and':
        return node.operands.map((one) => fixedBy(one, depth)).reduce(intersection, undefined);
      case 'or': {
        const sides = node.operands.map((one) => fixedBy(one, depth));
        return sides.every((side) => side !== undefined)
          ? new Set(sides.flatMap((side) => [...side]))
          : undefined;
      }
      case 'fieldTest':
        if (node.operator !== 'eq' && node.operator !== 'in') return undefined;
        return isSubject(node.path) ? compared(node.operator, node.value) : undefined;
      case 'compare': {
        const { operator, left, right } = node;
        if (operator !== '==' && operator !== 'in') return undefined;
        if (left.kind === 'field' && isSubject(left.path))
          return compared(operator, constantOf(right));
        const isMirrored = operator === '==' && right.kind === 'field' && isSubject(right.path);
        return isMirrored ? compared(operator, constantOf(left)) : undefined;
      }
      case 'variable': {
        const inner = variables.get(node.name)?.expression?.lowered;
        if (inner && depth < LIMITS.variableDepth && !byVariable.has(node.name)) {
          // Set first, so that a cycle ends here.
          byVariable.set(node.name, undefined);
          byVariable.set(node.name, fixedBy(inner, depth + 1));
        }
        return byVariable.get(node.name);
      }
      default:
        return undefined;
    }
  }

  return fixedBy({ kind: 'and', operands: conditions }, 0);
}

function intersection(a: Names, b: Names): Names {
  return a && b ? new Set([...a].filter((name) => b.has(name))) : (a ?? b);
}
