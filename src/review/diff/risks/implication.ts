import { isDeepStrictEqual } from 'node:util';
import { globMatcher, hasWildcard } from '../../../base/glob.ts';
import type { Expression } from '../../../model/policy/expression.ts';
import type { CompiledCheckOf, CompiledPolicy } from '../../../model/snapshot/snapshot.ts';
import { isSubset } from '../../resolve-variables.ts';
import { normalizeExpression } from '../normalize.ts';
import { limitRaised, sameCounter } from './limit.ts';
import { withNames } from './rule.ts';
import { describeInjectionWeakening, describePiiWeakening } from './text-checks.ts';

/** How many pairs of operands a proof may try. Past that, nothing is proved. */
const MAX_STEPS = 20_000;
const OPERATORS: Record<string, string> = { gt: '>', gte: '>=', lt: '<', lte: '<=' };

interface Bound {
  readonly subject: unknown;
  readonly operator: string;
  readonly limit: number;
}

/** Whether `wide` is surely violated by every request that violates `narrow`. */
export function covers(wide: CompiledPolicy, narrow: CompiledPolicy): boolean {
  return coversCheck(wide, narrow) && isImplied(conditionOf(narrow), conditionOf(wide));
}

/** Whether `conclusion` is surely true whenever `premise` is. */
export function isImplied(premise: Expression, conclusion: Expression): boolean {
  let steps = 0;
  const implies = (a: Expression, b: Expression): boolean => {
    if (isDeepStrictEqual(a, b)) return true;
    if (++steps > MAX_STEPS) return false;
    if (b.kind === 'literal' && b.value === true) return true;
    if (a.kind === 'literal' && a.value === false) return true;
    if (b.kind === 'and') return b.operands.every((one) => implies(a, one));
    if (a.kind === 'or') return a.operands.every((one) => implies(one, b));
    if (a.kind === 'and' && a.operands.some((one) => implies(one, b))) return true;
    if (b.kind === 'or') return b.operands.some((one) => implies(a, one));
    if (a.kind === 'not' && b.kind === 'not') return listsFewer(b.operand, a.operand);
    return listsFewer(a, b) || isWithin(boundOf(a), boundOf(b));
  };
  return implies(normalizeExpression(premise), normalizeExpression(conclusion));
}

/** Both look for the same value in a list of constants, and `wide` has every item of `narrow`. */
function listsFewer(narrow: Expression, wide: Expression): boolean {
  if (narrow.kind !== 'compare' || wide.kind !== 'compare') return false;
  const areLookups = narrow.operator === 'in' && wide.operator === 'in';
  return (
    areLookups && isDeepStrictEqual(narrow.left, wide.left) && isSubset(narrow.right, wide.right)
  );
}

function conditionOf({ when, check }: CompiledPolicy): Expression {
  const conditions = [when, check?.type === 'expression' ? check.expression : undefined];
  const operands = conditions.flatMap((one) => (one ? [one.lowered] : []));
  return { kind: 'and', operands };
}

function coversCheck(wider: CompiledPolicy, narrower: CompiledPolicy): boolean {
  const [wide, narrow] = [wider.check, narrower.check];
  if (wide?.type === 'pii' && narrow?.type === 'pii') return !describePiiWeakening(narrower, wider);
  if (wide?.type === 'injection' && narrow?.type === 'injection') {
    return !describeInjectionWeakening(narrower, wider);
  }
  if (!wide || wide.type === 'expression') return true;
  if (wide.type === 'tools' && narrow?.type === 'tools')
    return !describeToolsWeakening(narrow, wide);
  const limits = sameCounter(narrow, wide);
  if (limits) return !limitRaised(...limits);
  return isDeepStrictEqual(wide, narrow);
}

function boundOf(node: Expression): Bound | undefined {
  if (node.kind === 'fieldTest' && typeof node.value === 'number') {
    return { subject: node.path, operator: OPERATORS[node.operator] ?? '', limit: node.value };
  }
  if (node.kind !== 'compare') return undefined;
  const { left: subject, operator, right } = node;
  if (right.kind === 'literal' && typeof right.value === 'number') {
    return { subject, operator, limit: right.value };
  }
  const isExact = right.kind === 'int' && Number.isSafeInteger(Number(right.value));
  return isExact ? { subject, operator, limit: Number(right.value) } : undefined;
}

function isWithin(inner: Bound | undefined, outer: Bound | undefined): boolean {
  if (!inner || !outer || !isDeepStrictEqual(inner.subject, outer.subject)) return false;
  const side = inner.operator[0];
  if ((side !== '>' && side !== '<') || outer.operator[0] !== side) return false;
  if (inner.limit === outer.limit) return inner.operator === side || outer.operator !== side;
  return side === '>' ? inner.limit > outer.limit : inner.limit < outer.limit;
}

/** The globs that may match a name which none of `others` does. */
function notCoveredBy(others: readonly string[], globs: readonly string[]): string[] {
  const listed = new Set(others);
  const matchesName = globMatcher(others);
  // A ? would match the * of a glob, which stands for more than one character.
  const matchesGlob = globMatcher(others.filter((glob) => !glob.includes('?')));
  return globs.filter(
    (glob) => !listed.has(glob) && !(hasWildcard(glob) ? matchesGlob : matchesName)(glob),
  );
}

export function describeToolsWeakening(
  was: CompiledCheckOf<'tools'>,
  is: CompiledCheckOf<'tools'>,
): string | undefined {
  const findings = [
    withNames('no longer denies', notCoveredBy(is.deny ?? [], was.deny ?? [])),
    was.allow && is.allow && withNames('now also allows', notCoveredBy(was.allow, is.allow)),
    was.allow && !is.allow && 'no longer limits tools to a list',
  ];
  return findings.filter(Boolean).join('; ') || undefined;
}
