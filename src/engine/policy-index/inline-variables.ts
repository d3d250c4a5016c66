import type { Json, JsonScalar } from '../../base/json.ts';
import type { Expression } from '../../model/policy/expression.ts';
import type { ProjectVariables } from '../../model/snapshot/project-variables.ts';

/** Variables that read one another could otherwise make a tree of any size. */
const MAX_EXPANSIONS = 32;

const listNodes = new WeakMap<readonly Json[], Expression | undefined>();

const isScalar = (value: Json): value is JsonScalar => value === null || typeof value !== 'object';

/** One node for each list, so that policies which share the list share its place in the index. */
function listNodeOf(list: readonly Json[]): Expression | undefined {
  if (!listNodes.has(list)) {
    const items =
      list.every(isScalar) && list.map((value) => ({ kind: 'literal', value }) as const);
    listNodes.set(list, items ? { kind: 'list', items } : undefined);
  }
  return listNodes.get(list);
}

/** A condition with the same result, whose variables are written out where the index looks. */
export function inlineVariables(condition: Expression, variables: ProjectVariables): Expression {
  let expansions = 0;
  const inline = (node: Expression): Expression => {
    const value = variables.constantOf(node);
    if (value !== undefined) {
      if (isScalar(value)) return { kind: 'literal', value };
      return (Array.isArray(value) && listNodeOf(value)) || node;
    }
    switch (node.kind) {
      case 'variable': {
        const inner = variables.get(node.name)?.expression?.lowered;
        return inner && ++expansions <= MAX_EXPANSIONS ? inline(inner) : node;
      }
      case 'and':
      case 'or':
        return { ...node, operands: node.operands.map(inline) };
      case 'compare':
        return { ...node, left: inline(node.left), right: inline(node.right) };
      default:
        return node;
    }
  };
  return variables.isEmpty ? condition : inline(condition);
}
