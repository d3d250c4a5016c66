import {
  type ComparisonExpression,
  childrenOf,
  type Expression,
  type Macro,
} from '../../model/policy/expression.ts';
import type { RiskyRead } from './context.ts';
import { pairItem } from './macros.ts';

/** The steps to a value, each as JSON, so that `a.b` and `a["b"]` are the same. */
type AccessPath = string;

/** What is known to hold: the path's last step exists, or it has at least `size` items. */
interface Fact {
  readonly path: AccessPath;
  readonly size?: number;
}

function accessPathOf(node: Expression): AccessPath {
  if (node.kind === 'field') return node.path.map((key) => JSON.stringify(key)).join('.');
  if (node.kind === 'index' || node.kind === 'optionalIndex') return below(node.operand, node.key);
  return JSON.stringify(node);
}

function below(operand: Expression, key: Expression): AccessPath {
  return `${accessPathOf(operand)}.${JSON.stringify(key.kind === 'literal' ? key.value : key)}`;
}

/** What must hold if `node` gave `outcome`. */
function factsOf(node: Expression, outcome: boolean): Fact[] {
  switch (node.kind) {
    case 'not':
      return factsOf(node.operand, !outcome);
    case 'and':
    case 'or': {
      const each = node.operands.map((operand) => factsOf(operand, outcome));
      if (outcome === (node.kind === 'and')) return each.flat();
      return (each[0] ?? []).filter((fact) => each.every((facts) => proves(facts, fact)));
    }
    case 'has':
      return outcome ? [{ path: below(node.operand, node.key) }] : [];
    case 'call':
      return outcome && node.name === 'hasValue' ? node.args.flatMap(optionalFacts) : [];
    case 'compare':
      if (node.operator !== 'in') return sizeFacts(node, outcome);
      return outcome ? [{ path: below(node.right, node.left) }] : [];
    default:
      return [];
  }
}

/** `a.?b.c` has a value only if each step from the first `.?` on exists. */
function optionalFacts(node: Expression): Fact[] {
  if (node.kind !== 'index' && node.kind !== 'optionalIndex') return [];
  const earlier = optionalFacts(node.operand);
  const isOptional = node.kind === 'optionalIndex' || earlier.length > 0;
  return isOptional ? [...earlier, { path: accessPathOf(node) }] : [];
}

/** `size(list) > 2` and the like, from the smallest size that gives the outcome. */
function sizeFacts({ operator, left, right }: ComparisonExpression, outcome: boolean): Fact[] {
  const [call, bound] = left.kind === 'int' ? [right, left] : [left, right];
  const list = call.kind === 'call' && call.name === 'size' ? call.args[0] : undefined;
  if (!list || bound.kind !== 'int') return [];
  const limit = Number(bound.value);
  const holds = (size: number): boolean => {
    const [a, b] = call === left ? [size, limit] : [limit, size];
    if (a === b) return operator !== '!=' && operator.includes('=');
    return operator === '!=' || operator.startsWith(a < b ? '<' : '>');
  };
  const size = [0, limit, limit + 1].find((candidate) => holds(candidate) === outcome) ?? 0;
  return [{ path: accessPathOf(list), size }];
}

function proves(facts: readonly Fact[], { path, size }: Fact): boolean {
  return facts.some(
    (fact) =>
      fact.path === path &&
      (size === undefined ? fact.size === undefined : (fact.size ?? 0) >= size),
  );
}

function isGuarded(read: Expression, facts: readonly Fact[]): boolean {
  if (proves(facts, { path: accessPathOf(read) })) return true;
  if (read.kind !== 'index' || read.key.kind !== 'int') return false;
  const size = Number(read.key.value) + 1;
  return size > 0 && proves(facts, { path: accessPathOf(read.operand), size });
}

/** What holds for a macro's variable: it passed the filter before it, and is a key of its range. */
function factsInBody({ name, range, local }: Macro): Fact[] {
  if (name === 'bind' || name === 'optMap' || name === 'optFlatMap') return [];
  const isFiltered = range.kind === 'macro' && range.name === 'filter' && range.local === local;
  const source = isFiltered ? range.range : range;
  const paired = source.kind === 'call' && source.name === '@pairs' ? source.args[0] : undefined;
  const key = paired
    ? below(paired, pairItem(local, 0))
    : below(range, { kind: 'local', name: local });
  return [...(isFiltered ? factsOf(range.body, true) : []), { path: key }];
}

/** The places among `reads` where a key or an index may be absent and nothing tests for it. */
export function findUnguarded(
  root: Expression,
  reads: ReadonlyMap<Expression, readonly RiskyRead[]>,
): RiskyRead[] {
  const found: RiskyRead[] = [];
  const visit = (node: Expression, facts: readonly Fact[]): void => {
    const read = reads.get(node)?.find((one) => !isGuarded(one.node, facts));
    if (read && !isGuarded(node, facts)) {
      found.push(read);
      if (node.kind === 'index') visit(node.key, facts);
    } else if (node.kind === 'and' || node.kind === 'or') {
      // A guard works from either side, as an operand that decides the result hides others' errors.
      const each = node.operands.map((operand) => factsOf(operand, node.kind === 'and'));
      const all = [...facts, ...each.flat()];
      for (const [at, operand] of node.operands.entries()) {
        visit(operand, each[at]?.length ? all.filter((fact) => !each[at]?.includes(fact)) : all);
      }
    } else if (node.kind === 'conditional') {
      visit(node.test, facts);
      visit(node.whenTrue, [...facts, ...factsOf(node.test, true)]);
      visit(node.whenFalse, [...facts, ...factsOf(node.test, false)]);
    } else if (node.kind === 'macro') {
      visit(node.range, facts);
      const shadowed = JSON.stringify({ kind: 'local', name: node.local });
      const outer = facts.filter(({ path }) => !path.includes(shadowed));
      visit(node.body, [...outer, ...factsInBody(node)]);
    } else {
      for (const child of childrenOf(node)) visit(child, facts);
    }
  };
  if (reads.size > 0) visit(root, []);
  return found;
}
