import type { Json, JsonScalar } from '../../base/json.ts';

export const FIELD_OPERATORS = [
  'eq',
  'ne',
  'gt',
  'gte',
  'lt',
  'lte',
  'in',
  'contains',
  'startsWith',
  'endsWith',
  'matches',
  'exists',
] as const;

/** How CEL writes the operators that compare. */
export const OPERATOR_SYMBOLS: Readonly<Record<string, string>> = {
  eq: '==',
  ne: '!=',
  gt: '>',
  gte: '>=',
  lt: '<',
  lte: '<=',
};

export type FieldOperator = (typeof FIELD_OPERATORS)[number];

/** One comparison of a structured condition. It faults only as `faultsOnWrongType` says. */
export interface FieldTest {
  readonly kind: 'fieldTest';
  /** A variable's name, then map keys. */
  readonly path: readonly string[];
  readonly operator: FieldOperator;
  readonly value: Json;
}

const TOLERANT_OPERATORS: readonly FieldOperator[] = ['eq', 'ne', 'in', 'exists'];

/** A model chooses the types of a tool's arguments, so `"900"` must not slip past `gt: 500`. */
export function faultsOnWrongType({ path, operator }: FieldTest): boolean {
  return path[0] === 'tool' && path[1] === 'args' && !TOLERANT_OPERATORS.includes(operator);
}

export const COMPARISONS = ['==', '!=', '<', '<=', '>', '>=', 'in'] as const;
export type ComparisonOperator = (typeof COMPARISONS)[number];

export interface ComparisonExpression {
  readonly kind: 'compare';
  readonly operator: ComparisonOperator;
  readonly left: Expression;
  readonly right: Expression;
}

/**
 * A function or an arithmetic operator. A method's receiver is the first argument.
 * A name that starts with `@` is a helper that the compiler lowers other syntax to.
 */
export interface CallExpression {
  readonly kind: 'call';
  readonly name: string;
  readonly args: readonly Expression[];
}

export const MACROS = [
  'all',
  'exists',
  'exists_one',
  'filter',
  'map',
  'sortBy',
  'bind',
  'optMap',
  'optFlatMap',
] as const;
export type MacroName = (typeof MACROS)[number];

/**
 * `range.name(local, body)`: the only node that declares a variable. `local` is each of a list's
 * items or a map's keys; for `optMap` and `optFlatMap`, what the optional holds; for `bind`, `range`
 * itself. A macro written with two variables is a loop over the call `@pairs(range)`.
 */
export interface Macro {
  readonly kind: 'macro';
  readonly name: MacroName;
  readonly range: Expression;
  readonly local: string;
  readonly body: Expression;
}

/** An expression in the lowered form that snapshots store. */
export type Expression =
  /** A number here is a double. */
  | { readonly kind: 'literal'; readonly value: JsonScalar }
  /** Integers in decimal, bytes in hexadecimal, a type by its name. */
  | { readonly kind: 'int' | 'uint' | 'bytes' | 'type'; readonly value: string }
  | { readonly kind: 'list'; readonly items: readonly Expression[] }
  | { readonly kind: 'map'; readonly entries: readonly (readonly [Expression, Expression])[] }
  /** A variable's name, then constant map keys: `metadata.user["id"]`. */
  | { readonly kind: 'field'; readonly path: readonly string[] }
  /** The variable of an enclosing macro. */
  | { readonly kind: 'local'; readonly name: string }
  /** `variables.NAME`: a document of the kind Variable. */
  | { readonly kind: 'variable'; readonly name: string }
  /** `operand[key]` or `operand.key`, its `.?` form, and `has(operand.key)`. */
  | {
      readonly kind: 'index' | 'optionalIndex' | 'has';
      readonly operand: Expression;
      readonly key: Expression;
    }
  | { readonly kind: 'and' | 'or'; readonly operands: readonly Expression[] }
  | { readonly kind: 'not'; readonly operand: Expression }
  | {
      readonly kind: 'conditional';
      readonly test: Expression;
      readonly whenTrue: Expression;
      readonly whenFalse: Expression;
    }
  /** Stands for a part that did not check. A compiled condition never holds one. */
  | { readonly kind: 'fault'; readonly message: string }
  | ComparisonExpression
  | CallExpression
  | Macro
  | FieldTest;

/** What an expression must give: a bool, the key of a counter, a string, or anything. */
export type ExpressionResult = 'bool' | 'key' | 'text' | 'any';

/** How an expression reads a Variable. */
export function formatVariable(name: string): string {
  return /^[a-z_]\w*$/.test(name) ? `variables.${name}` : `variables["${name}"]`;
}

/** The expressions directly inside one. */
export function childrenOf(node: Expression): readonly Expression[] {
  switch (node.kind) {
    case 'list':
      return node.items;
    case 'map':
      return node.entries.flat();
    case 'index':
    case 'optionalIndex':
    case 'has':
      return [node.operand, node.key];
    case 'and':
    case 'or':
      return node.operands;
    case 'not':
      return [node.operand];
    case 'conditional':
      return [node.test, node.whenTrue, node.whenFalse];
    case 'compare':
      return [node.left, node.right];
    case 'call':
      return node.args;
    case 'macro':
      return [node.range, node.body];
    default:
      return [];
  }
}
