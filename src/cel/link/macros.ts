import { childrenOf, type Expression, type Macro } from '../../model/policy/expression.ts';
import { listHas } from '../comparison.ts';
import { COST_EXCEEDED, KEY_COST, spend, spendDeep } from '../cost.ts';
import { CelError } from '../error.ts';
import { sortByKeys } from '../extensions/lists.ts';
import type { Frame } from '../frame.ts';
import { isMap, mapKeys, noOverload } from '../values.ts';
import { linkBind, linkOptionalMap } from './bindings.ts';
import { notBool } from './logic.ts';
import { type Evaluator, type LinkedNode, type LinkScope, linkBody } from './scope.ts';

/** The item that a loop has reached. */
interface Local {
  value: unknown;
}

/** Charges for one item, then evaluates the body for it. */
type Visit = (item: unknown, frame: Frame) => unknown;
type Loop = (items: readonly unknown[], visit: Visit, frame: Frame) => unknown;

function quantifier(decisive: boolean): Loop {
  const neutral = !decisive;
  return (items, visit, frame) => {
    let result: boolean | CelError = neutral;
    for (const item of items) {
      const value = visit(item, frame);
      if (value === decisive) return decisive;
      if (value === COST_EXCEEDED) return value;
      if (value !== neutral && result === neutral) result = notBool(value);
    }
    return result;
  };
}

const filter: Loop = (items, visit, frame) => {
  const kept: unknown[] = [];
  for (const item of items) {
    const value = visit(item, frame);
    if (value === true) kept.push(item);
    else if (value !== false) return notBool(value);
  }
  return kept;
};

const map: Loop = (items, visit, frame) => {
  const results: unknown[] = [];
  for (const item of items) {
    const value = visit(item, frame);
    if (value instanceof CelError) return value;
    // Results can share parts, so a list that is cheap to build could be huge to read.
    if (!spendDeep(frame, value)) return COST_EXCEEDED;
    results.push(value);
  }
  return results;
};

type LoopName = Exclude<Macro['name'], 'bind' | 'optMap' | 'optFlatMap'>;

const LOOPS: Readonly<Record<LoopName, Loop>> = {
  all: quantifier(false),
  exists: quantifier(true),
  filter,
  exists_one: (items, visit, frame) => {
    const kept = filter(items, visit, frame);
    return Array.isArray(kept) ? kept.length === 1 : kept;
  },
  map,
  sortBy: (items, visit, frame) => {
    const keys = map(items, visit, frame);
    return Array.isArray(keys) ? sortByKeys(items, keys, frame) : keys;
  },
};

function countNodes(node: Expression): number {
  // A list of strings to look in becomes a set, so its length does not matter.
  if (node.kind === 'compare' && node.operator === 'in' && node.right.kind === 'list') {
    if (node.right.items.every(({ kind }) => kind === 'literal')) return 2 + countNodes(node.left);
  }
  return childrenOf(node).reduce((count, child) => count + countNodes(child), 1);
}

export function linkMacro(node: Macro, scope: LinkScope): Evaluator {
  if (node.name === 'bind') return linkBind(node, scope);
  if (node.name === 'optMap' || node.name === 'optFlatMap') return linkOptionalMap(node, scope);
  const range = scope.link(node.range, scope);
  const wanted = scope.locals.size === 0 ? searchedConstant(node, scope) : undefined;
  if (wanted !== undefined) return search(range, wanted);
  const local: Local = { value: null };
  const body = linkBody(node, { run: () => local.value }, scope);
  return loop(node.name, range.run, visitor(local, body, countNodes(node.body)));
}

function visitor(local: Local, body: Evaluator, cost: number): Visit {
  return (item, frame) => {
    if (!spend(frame, cost)) return COST_EXCEEDED;
    local.value = item;
    return body(frame);
  };
}

function loop(name: LoopName, range: Evaluator, visit: Visit): Evaluator {
  const run = LOOPS[name];
  return (frame) => {
    const value = range(frame);
    if (Array.isArray(value)) return run(value, visit, frame);
    if (value instanceof CelError || !isMap(value) || name === 'sortBy')
      return noOverload(name, value);
    const keys = mapKeys(value);
    return spend(frame, keys.length * KEY_COST) ? run(keys, visit, frame) : COST_EXCEEDED;
  };
}

/** The constant of `exists(x, x == constant)`, written either way round. */
function searchedConstant({ name, local, body }: Macro, scope: LinkScope): unknown {
  if (name !== 'exists' || body.kind !== 'compare' || body.operator !== '==') return undefined;
  const [item, other] =
    body.left.kind === 'local' ? [body.left, body.right] : [body.right, body.left];
  if (item.kind !== 'local' || item.name !== local) return undefined;
  const isLiteral = other.kind === 'literal' || other.kind === 'int' || other.kind === 'uint';
  return isLiteral ? scope.link(other, scope).constant : undefined;
}

function search({ field, run }: LinkedNode, wanted: unknown): Evaluator {
  return (frame) => {
    const value = field ? field.read(frame) : run(frame);
    if (Array.isArray(value)) return listHas(value, wanted);
    if (value instanceof CelError || !isMap(value)) return noOverload('exists', value);
    return listHas(mapKeys(value), wanted);
  };
}
