import type { ComparisonOperator } from '../../model/policy/expression.ts';
import { compare, isIndexed, memberOf } from '../comparison.ts';
import { COST_EXCEEDED, scanCost, spend, spendDeep } from '../cost.ts';
import { CelError } from '../error.ts';
import type { Frame } from '../frame.ts';
import type { Field } from './field.ts';
import { negation } from './logic.ts';
import type { Evaluator, LinkedNode, LinkScope } from './scope.ts';

const MIRRORED = { '==': '==', '!=': '!=', '<': '>', '<=': '>=', '>': '<', '>=': '<=' } as const;

const isScalar = (value: unknown): boolean =>
  value === null || (value !== undefined && typeof value !== 'object');

/** Outside a macro a comparison is one pass at most, so it never draws on the budget. */
export function linkComparison(
  operator: ComparisonOperator,
  left: LinkedNode,
  right: LinkedNode,
  scope: LinkScope,
): Evaluator {
  if (operator === 'in') {
    const list = right.constant;
    if (Array.isArray(list) && (isIndexed(list) || list.every(isScalar)))
      return inConstantList(left.run, list);
  } else if (isScalar(right.constant)) {
    return withConstant(operator, left, right.constant);
  } else if (isScalar(left.constant)) {
    return withConstant(MIRRORED[operator], right, left.constant);
  }
  return scope.locals.size > 0
    ? metered(operator, left.run, right.run)
    : unmetered(operator, left.run, right.run);
}

function unmetered(operator: ComparisonOperator, left: Evaluator, right: Evaluator): Evaluator {
  return (frame) => compare(operator, left(frame), right(frame));
}

function metered(operator: ComparisonOperator, left: Evaluator, right: Evaluator): Evaluator {
  return (frame) => {
    const a = left(frame);
    const b = right(frame);
    return spendOnComparison(frame, operator, a, b) ? compare(operator, a, b) : COST_EXCEEDED;
  };
}

function spendOnComparison(
  frame: Frame,
  operator: ComparisonOperator,
  left: unknown,
  right: unknown,
): boolean {
  if (operator === 'in') {
    if (!Array.isArray(right) || isIndexed(right)) return spend(frame, scanCost(left));
    if (typeof left !== 'object') return spend(frame, right.length * (1 + (scanCost(left) >>> 3)));
    return spendDeep(frame, right) && right.every(() => spendDeep(frame, left));
  }
  if (typeof left !== 'object' || typeof right !== 'object') {
    return spend(frame, Math.min(scanCost(left), scanCost(right)));
  }
  return spendDeep(frame, left) && spendDeep(frame, right);
}

function withConstant(
  operator: keyof typeof MIRRORED,
  operand: LinkedNode,
  wanted: unknown,
): Evaluator {
  const { field, run } = operand;
  if (typeof wanted === 'number' || typeof wanted === 'bigint') {
    return field
      ? fieldWithNumber(operator, field, wanted, Number(wanted))
      : withScalar(operator, run, wanted);
  }
  if (operator !== '==' && operator !== '!=') return withScalar(operator, run, wanted);
  const isEqual = field ? fieldIs(field, wanted) : valueIs(run, wanted);
  return operator === '==' ? isEqual : negation(isEqual);
}

function withScalar(operator: ComparisonOperator, operand: Evaluator, wanted: unknown): Evaluator {
  return (frame) => compare(operator, operand(frame), wanted);
}

function fieldIs(field: Field, wanted: unknown): Evaluator {
  return (frame) => {
    const value = field.read(frame);
    if (typeof value === 'string') return value === wanted;
    return value instanceof CelError ? value : value === wanted;
  };
}

function valueIs(operand: Evaluator, wanted: unknown): Evaluator {
  return (frame) => {
    const value = operand(frame);
    return value instanceof CelError ? value : value === wanted;
  };
}

function fieldWithNumber(
  operator: keyof typeof MIRRORED,
  field: Field,
  wanted: number | bigint,
  bound: number,
): Evaluator {
  const ifBelow = operator === '<' || operator === '<=' || operator === '!=';
  const ifAbove = operator === '>' || operator === '>=' || operator === '!=';
  return (frame) => {
    const value = field.read(frame);
    if (typeof value === 'number') {
      if (value < bound) return ifBelow;
      if (value > bound) return ifAbove;
    }
    return compare(operator, value, wanted);
  };
}

function inConstantList(operand: Evaluator, list: readonly unknown[]): Evaluator {
  const isMember = memberOf(list);
  return (frame) => {
    const value = operand(frame);
    return value instanceof CelError ? value : isMember(value);
  };
}
