import type { JsonScalar } from '../../base/json.ts';
import type { Expression } from '../../model/policy/expression.ts';

/** As the JSON value that it equals. */
export function constantOf(node: Expression): JsonScalar | undefined {
  if (node.kind === 'literal') return node.value;
  if (node.kind !== 'int') return undefined;
  return Number.isSafeInteger(Number(node.value)) ? Number(node.value) : undefined;
}
