// The rules take any change to a condition for a weakening. Only a proof can clear it.

import { isDeepStrictEqual } from 'node:util';
import type { Expression } from '../../../model/policy/expression.ts';
import type { CompiledCheckOf, CompiledPolicy } from '../../../model/snapshot/snapshot.ts';
import { normalizeExpression } from '../normalize.ts';
import type { Clearance } from './clearance.ts';
import { limitRaised, sameCounter } from './limit.ts';
import { missingFrom, withNames } from './rule.ts';
import { describeInjectionWeakening, describePiiWeakening } from './text-checks.ts';

/** Whether the policy is surely violated wherever it was. */
export function isNoNarrower(was: CompiledPolicy, is: CompiledPolicy, by: Clearance): boolean {
  return covers(is, was, by.conditions?.notNarrower.has(is.name));
}

/** Whether the policy is surely violated only where it was. */
export function isNoWider(was: CompiledPolicy, is: CompiledPolicy, by: Clearance): boolean {
  return covers(was, is, by.conditions?.notWider.has(is.name));
}

/** Whether the check of `wide` is at least as strict, and its condition the same or proved as wide. */
function covers(wide: CompiledPolicy, narrow: CompiledPolicy, isProved = false): boolean {
  return (
    coversCheck(wide, narrow) &&
    (isProved || isSameCondition(conditionOf(narrow), conditionOf(wide)))
  );
}

export function isSameCondition(one: Expression, other: Expression): boolean {
  return isDeepStrictEqual(normalizeExpression(one), normalizeExpression(other));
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

/** Compares the lists by their entries, and not by the names that a glob matches. */
export function describeToolsWeakening(
  was: CompiledCheckOf<'tools'>,
  is: CompiledCheckOf<'tools'>,
): string | undefined {
  const findings = [
    withNames('no longer denies', missingFrom(is.deny ?? [], was.deny ?? [])),
    was.allow && is.allow && withNames('now also allows', missingFrom(was.allow, is.allow)),
    was.allow && !is.allow && 'no longer limits tools to a list',
  ];
  return findings.filter(Boolean).join('; ') || undefined;
}
