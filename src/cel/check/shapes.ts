// Brings what Schemas and Variables say of JSON values into the type checker.

import type { Json } from '../../base/json.ts';
import type { Problem } from '../../model/diagnostic.ts';
import type { ComparisonOperator, Expression } from '../../model/policy/expression.ts';
import {
  ANY_SHAPE,
  firstOutsideEnum,
  type JsonShape,
  jsonKindOf,
  outsideEnum,
  shapeOfKey,
  undeclaredKey,
  unionOfShapes,
} from '../../model/policy/json-shape.ts';
import { constantValue, type Typed } from './context.ts';
import { type CelType, elementOf, JSON_VALUE, STRING } from './types.ts';

const types = new WeakMap<JsonShape, CelType>();

export function typeOfShape(shape: JsonShape): CelType {
  const { kinds, values, keys, items } = shape;
  if (kinds.length === ANY_SHAPE.kinds.length && !values && !keys && !items) return JSON_VALUE;
  const type = types.get(shape) ?? {
    kind: kinds.length === 1 && kinds[0] ? kinds[0] : 'json',
    key: kinds.includes('map') ? STRING : undefined,
    element: elementTypeOf(shape),
    shape,
  };
  types.set(shape, type);
  return type;
}

/** Of an item, or of the value under a computed key. */
function elementTypeOf({ kinds, keys, items }: JsonShape): CelType | undefined {
  const inMap = keys
    ? [...keys.shapes.values(), ...(keys.others ? [keys.others] : [])]
    : [ANY_SHAPE];
  const inner = unionOfShapes([
    ...(kinds.includes('list') ? [items ?? ANY_SHAPE] : []),
    ...(kinds.includes('map') ? inMap : []),
  ]);
  if (inner) return typeOfShape(inner);
  return kinds.length === 1 && kinds[0] !== 'map' ? undefined : JSON_VALUE;
}

function literalOf(node: Expression): Json | undefined {
  if (node.kind === 'literal') return node.value;
  return node.kind === 'int' || node.kind === 'uint' ? Number(node.value) : undefined;
}

/** The type of `optional.orValue(fallback)`, if a shape can still describe it. */
export function typeWithFallback([optional, fallback]: readonly Typed[]): CelType | undefined {
  const shape = optional && elementOf(optional.type).shape;
  if (!shape || !fallback) return undefined;
  const { lowered } = fallback;
  if (lowered.kind === 'list' && lowered.items.length === 0 && shape.kinds.includes('list')) {
    return typeOfShape({ ...shape, values: undefined });
  }
  if (lowered.kind === 'map' && lowered.entries.length === 0 && shape.keys) {
    return typeOfShape({
      ...shape,
      values: undefined,
      keys: { ...shape.keys, required: new Set() },
    });
  }
  if (lowered.kind !== 'literal') return undefined;
  const other = { kinds: [jsonKindOf(lowered.value)], values: [lowered.value] };
  return typeOfShape(unionOfShapes([shape, other]) as JsonShape);
}

/** Constants on one side of a comparison that the shape of the other side rules out. */
export function impossibleConstant(
  operator: ComparisonOperator,
  left: Typed,
  right: Typed,
): Problem | undefined {
  const outside = (
    shape: JsonShape | undefined,
    constants: readonly Expression[],
  ): Problem | undefined =>
    constants
      .map(literalOf)
      .map((value) => (shape && value !== undefined ? outsideEnum(shape, value) : undefined))
      .find(Boolean);
  if (operator === '==' || operator === '!=') {
    return outside(left.type.shape, [right.lowered]) ?? outside(right.type.shape, [left.lowered]);
  }
  if (operator !== 'in') return undefined;
  if (right.lowered.kind === 'list') return outside(left.type.shape, right.lowered.items);
  if (right.isConstant && left.type.shape?.values)
    return firstOutsideEnum(left.type.shape, constantValue(right));
  const { shape } = right.type;
  const key = literalOf(left.lowered);
  if (!shape?.kinds.includes('map')) return outside(shape?.items, [left.lowered]);
  return typeof key === 'string' && !shapeOfKey(shape, key) ? undeclaredKey(shape, key) : undefined;
}
