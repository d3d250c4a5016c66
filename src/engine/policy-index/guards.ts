import { isWithin } from '../../base/field-path.ts';
import { hasWildcard } from '../../base/glob.ts';
import type { JsonScalar } from '../../base/json.ts';
import { isAlwaysPresent } from '../../model/policy/entry-points.ts';
import type {
  ComparisonExpression,
  Expression,
  FieldTest,
  Macro,
} from '../../model/policy/expression.ts';
import { faultsOnWrongType } from '../../model/policy/expression.ts';
import type { ProjectVariables } from '../../model/snapshot/project-variables.ts';
import type { CompiledCheck, CompiledPolicy } from '../../model/snapshot/snapshot.ts';
import { inlineVariables } from './inline-variables.ts';
import { constantOf, type Threshold, thresholdIn } from './threshold.ts';

/** A test that a table can answer: a field equals one of some constants, or is a list with one. */
export interface Lookup {
  readonly kind: 'equals' | 'holds';
  readonly path: readonly string[];
  readonly values: readonly JsonScalar[];
  /** A missing field makes the test false. Otherwise it faults, so the policy has to run. */
  readonly falseIfMissing: boolean;
  /** The lookup counts as false too when this is not met. */
  readonly threshold?: Threshold;
}

/** The values of a longer list share one bucket. */
export const SHORT_LIST = 64;

/** When every one of its lookups is false, the policy passes without a fault. */
export type IndexGuard = readonly Lookup[];

/** The guards that a policy could be indexed on. Any one of them is enough. */
export function guardsOf(policy: CompiledPolicy, variables: ProjectVariables): IndexGuard[] {
  const { check } = policy;
  const when = policy.when && inlineVariables(policy.when.lowered, variables);
  const guards = when ? guardsIn(when) : [];
  // A fault in `when` is reported even if the check would have been false.
  if (!check || (when && !cannotFault(when))) return guards;
  if (check.type !== 'expression') return [...guards, ...guardsOfCheck(check)];
  const expression = inlineVariables(check.expression.lowered, variables);
  return [...narrowed(guards, thresholdIn(expression)), ...guardsIn(expression)];
}

function narrowed(guards: IndexGuard[], threshold: Threshold | undefined): IndexGuard[] {
  if (!threshold) return guards;
  return guards.map((guard) => guard.map((lookup) => ({ threshold, ...lookup })));
}

function guardsOfCheck(check: CompiledCheck): IndexGuard[] {
  if (check.type === 'tools' && !check.allow && check.deny && !check.deny.some(hasWildcard)) {
    return [[{ kind: 'holds', path: ['tools'], values: check.deny, falseIfMissing: false }]];
  }
  return [];
}

function guardsIn(node: Expression): IndexGuard[] {
  if (node.kind === 'and') return narrowed(guardsInConjunction(node.operands), thresholdIn(node));
  if (node.kind === 'or') {
    const sides = node.operands.map((operand) => guardsIn(operand)[0]);
    return sides.every((side) => side !== undefined) ? [sides.flat()] : [];
  }
  const lookup = lookupFor(node);
  return lookup ? [[lookup]] : [];
}

/** In CEL a false operand makes `&&` false, even if another one faults. */
function guardsInConjunction(operands: readonly Expression[]): IndexGuard[] {
  const guards = operands.flatMap(guardsIn);
  const tested = operands.map(pathTestedBy);
  const isTested = ({ path }: Lookup): boolean =>
    tested.some((one) => one?.length === path.length && isWithin(path, one));
  return guards.map((guard) =>
    guard.map((lookup) => (isTested(lookup) ? { ...lookup, falseIfMissing: true } : lookup)),
  );
}

/** The field without which the operand is false. */
function pathTestedBy(node: Expression): readonly string[] | undefined {
  if (node.kind === 'has') return keyPath(node);
  return node.kind === 'fieldTest' && node.operator === 'exists' && node.value
    ? node.path
    : undefined;
}

function lookupFor(node: Expression): Lookup | undefined {
  if (node.kind === 'fieldTest') return fieldTestLookup(node);
  if (node.kind === 'compare') return comparisonLookup(node);
  return node.kind === 'macro' ? existsLookup(node) : undefined;
}

function fieldTestLookup({ path, operator, value }: FieldTest): Lookup | undefined {
  if (operator !== 'eq' && operator !== 'in' && operator !== 'contains') return undefined;
  const values = operator === 'in' && Array.isArray(value) ? value : [value];
  if (values.some((one) => typeof one === 'object' && one !== null)) return undefined;
  return { kind: operator === 'contains' ? 'holds' : 'equals', path, values, falseIfMissing: true };
}

function comparisonLookup({ operator, left, right }: ComparisonExpression): Lookup | undefined {
  if (operator === '==') return equalsLookup(left, [right]) ?? equalsLookup(right, [left]);
  if (operator !== 'in') return undefined;
  return right.kind === 'list' ? equalsLookup(left, right.items) : holdsLookup(right, left);
}

/** `list.exists(item, item == CONSTANT)`, written either way round. */
function existsLookup({ name, range, body }: Macro): Lookup | undefined {
  if (name !== 'exists' || body.kind !== 'compare' || body.operator !== '==') return undefined;
  if (body.left.kind === 'local') return holdsLookup(range, body.right);
  return body.right.kind === 'local' ? holdsLookup(range, body.left) : undefined;
}

function holdsLookup(list: Expression, item: Expression): Lookup | undefined {
  const value = constantOf(item);
  if (list.kind !== 'field' || value === undefined) return undefined;
  return { kind: 'holds', path: list.path, values: [value], falseIfMissing: false };
}

const constantLists = new WeakMap<readonly Expression[], JsonScalar[] | undefined>();

/** A long list gives the same array each time, so that the index holds a Variable's items once. */
function constantsOf(nodes: readonly Expression[]): JsonScalar[] | undefined {
  if (constantLists.has(nodes)) return constantLists.get(nodes);
  const values = nodes.map(constantOf);
  const constants = values.every((value) => value !== undefined) ? values : undefined;
  if (nodes.length > SHORT_LIST) constantLists.set(nodes, constants);
  return constants;
}

function equalsLookup(subject: Expression, constants: readonly Expression[]): Lookup | undefined {
  const values = constantsOf(constants);
  if (!values) return undefined;
  if (subject.kind === 'field') {
    return { kind: 'equals', path: subject.path, values, falseIfMissing: false };
  }
  // variable.?key.orValue(CONSTANT)
  if (subject.kind !== 'call' || subject.name !== 'orValue') return undefined;
  const [optional, otherwise] = subject.args;
  const path = optional?.kind === 'optionalIndex' ? keyPath(optional) : undefined;
  const fallback = otherwise && constantOf(otherwise);
  if (!path || fallback === undefined) return undefined;
  return { kind: 'equals', path, values, falseIfMissing: !values.includes(fallback) };
}

/** The path of a constant key directly below a variable. Deeper, a parent might be missing. */
function keyPath({ operand, key }: { operand: Expression; key: Expression }): string[] | undefined {
  if (!isVariable(operand) || key.kind !== 'literal' || typeof key.value !== 'string')
    return undefined;
  return [...operand.path, key.value];
}

/** The fields of an object count as variables. */
function isVariable(node: Expression): node is Extract<Expression, { kind: 'field' }> {
  return node.kind === 'field' && (node.path.length === 1 || isAlwaysPresent(node.path));
}

/** Variables are always present, and values of any two types can be tested for equality. */
function cannotFault(node: Expression): boolean {
  switch (node.kind) {
    case 'fieldTest':
      return !faultsOnWrongType(node);
    case 'and':
    case 'or':
      return node.operands.every(cannotFault);
    case 'not':
      return cannotFault(node.operand);
    case 'has':
      return keyPath(node) !== undefined;
    case 'compare':
      return isEqualityOfVariable(node);
    default:
      return false;
  }
}

function isEqualityOfVariable({ operator, left, right }: ComparisonExpression): boolean {
  const isConstant = (node: Expression): boolean => constantOf(node) !== undefined;
  if (!isVariable(left)) return false;
  if (operator === 'in') return right.kind === 'list' && constantsOf(right.items) !== undefined;
  return (operator === '==' || operator === '!=') && isConstant(right);
}
