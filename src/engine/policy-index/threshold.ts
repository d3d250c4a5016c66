import type { JsonScalar } from '../../base/json.ts';
import type { Expression } from '../../model/policy/expression.ts';

/** A test such as `cost > 5`, which is false for any number with `sign * number < sign * bound`. */
export interface Threshold {
  readonly path: readonly string[];
  readonly bound: number;
  readonly sign: 1 | -1;
}

const SIGNS: Readonly<Record<string, Threshold['sign']>> = {
  '>': 1,
  '>=': 1,
  gt: 1,
  gte: 1,
  '<': -1,
  '<=': -1,
  lt: -1,
  lte: -1,
};

/** A threshold that must be met for the expression to be anything but false. */
export function thresholdIn(node: Expression): Threshold | undefined {
  if (node.kind === 'and') return node.operands.map(thresholdIn).find(Boolean);
  if (node.kind === 'fieldTest') return threshold(node.path, node.operator, node.value);
  if (node.kind !== 'compare' || node.left.kind !== 'field') return undefined;
  return threshold(node.left.path, node.operator, constantOf(node.right));
}

function threshold(
  path: readonly string[],
  operator: string,
  bound: unknown,
): Threshold | undefined {
  const sign = SIGNS[operator];
  return sign && typeof bound === 'number' ? { path, bound, sign } : undefined;
}

/** As the JSON value that it equals. */
export function constantOf(node: Expression): JsonScalar | undefined {
  if (node.kind === 'literal') return node.value;
  if (node.kind !== 'int') return undefined;
  return Number.isSafeInteger(Number(node.value)) ? Number(node.value) : undefined;
}
