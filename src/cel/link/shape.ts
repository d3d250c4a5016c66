import { isObject } from '../../base/json.ts';
import { quote } from '../../base/text.ts';
import { LIMITS } from '../../model/limits.ts';
import {
  COMPARISONS,
  childrenOf,
  type Expression,
  FIELD_OPERATORS,
  MACROS,
} from '../../model/policy/expression.ts';
import { MAX_INT, MAX_UINT, MIN_INT, TYPE_NAMES } from '../values.ts';
import { malformed } from './scope.ts';

type Test = (value: unknown) => boolean;

/** A CEL string inside a structured condition, each as deep as it may be. */
const MAX_DEPTH = 3 * LIMITS.nesting;

const isString = (value: unknown): value is string => typeof value === 'string';
const isPath: Test = (value) => Array.isArray(value) && value.length > 0 && value.every(isString);
const isPair: Test = (value) => Array.isArray(value) && value.length === 2;

function oneOf(names: readonly unknown[]): Test {
  return (value) => names.includes(value);
}

function integerIn(min: bigint, max: bigint): Test {
  return (value) =>
    isString(value) && /^-?\d{1,20}$/.test(value) && BigInt(value) >= min && BigInt(value) <= max;
}

const ACCESS = { operand: isObject, key: isObject };

const SHAPES: Readonly<Record<Expression['kind'], Readonly<Record<string, Test>>>> = {
  literal: {
    value: (value) =>
      value === null || isString(value) || typeof value === 'boolean' || Number.isFinite(value),
  },
  int: { value: integerIn(MIN_INT, MAX_INT) },
  uint: { value: integerIn(0n, MAX_UINT) },
  bytes: { value: (value) => isString(value) && /^([\da-f]{2})*$/.test(value) },
  type: { value: oneOf(TYPE_NAMES) },
  list: { items: Array.isArray },
  map: { entries: (value) => Array.isArray(value) && value.every(isPair) },
  field: { path: isPath },
  local: { name: isString },
  variable: { name: isString },
  index: ACCESS,
  optionalIndex: ACCESS,
  has: ACCESS,
  and: { operands: Array.isArray },
  or: { operands: Array.isArray },
  not: { operand: isObject },
  conditional: { test: isObject, whenTrue: isObject, whenFalse: isObject },
  fault: { message: isString },
  compare: { operator: oneOf(COMPARISONS), left: isObject, right: isObject },
  call: { name: isString, args: Array.isArray },
  macro: { name: oneOf(MACROS), range: isObject, local: isString, body: isObject },
  fieldTest: { path: isPath, operator: oneOf(FIELD_OPERATORS), value: () => true },
};

const FIELDS = new Map(
  Object.entries(SHAPES).map(([kind, shape]) => [kind, new Map(Object.entries(shape))]),
);

/** Refuses what this version would misread, such as a node with a field that it does not know. */
export function assertShape(node: unknown, depth = 0): void {
  if (depth > MAX_DEPTH) throw malformed(`more than ${MAX_DEPTH} levels`);
  if (!isObject(node) || !isString(node.kind)) throw malformed('a node that has no kind');
  const fields = FIELDS.get(node.kind);
  if (!fields) throw malformed(`an unknown kind of node, ${quote(node.kind)}`);
  if (!hasExactly(node, fields)) throw malformed(`a malformed "${node.kind}" node`);
  for (const child of childrenOf(node as Expression)) assertShape(child, depth + 1);
}

function hasExactly(node: Record<string, unknown>, fields: ReadonlyMap<string, Test>): boolean {
  let found = 0;
  for (const name in node) {
    if (name === 'kind') continue;
    if (!fields.get(name)?.(node[name])) return false;
    found++;
  }
  return found === fields.size;
}
