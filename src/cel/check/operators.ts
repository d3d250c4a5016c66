import type { ASTNode } from '@marcbachmann/cel-js';
import type { ComparisonOperator, Expression } from '../../model/policy/expression.ts';
import {
  type CheckContext,
  type CheckProblem,
  checkBool,
  derived,
  loweredOf,
  report,
  type SyntaxNode,
  type Typed,
} from './context.ts';
import { isParenthesized } from './parse.ts';
import { textFieldHint } from './selection.ts';
import { impossibleConstant } from './shapes.ts';
import {
  BOOL,
  type CelType,
  comparable,
  fits,
  formatType,
  isOpen,
  isOrdered,
  memberType,
  unionType,
} from './types.ts';

const RELATIONS = new Set(['<', '<=', '>', '>=', 'in']);

export function checkJunction(node: SyntaxNode<'&&' | '||'>, context: CheckContext): Typed {
  const operands: Typed[] = [];
  const pending: ASTNode[] = [node];
  for (let next = pending.pop(); next; next = pending.pop()) {
    if (next.op === node.op) pending.push(next.args[1], next.args[0]);
    else operands.push(checkBool(next, context));
  }
  const kind = node.op === '&&' ? 'and' : 'or';
  return derived({ kind, operands: operands.map(loweredOf) }, BOOL, operands);
}

export function checkConditional(node: SyntaxNode<'?:'>, context: CheckContext): Typed {
  const test = checkBool(node.args[0], context);
  const yes = context.check(node.args[1], context);
  const no = context.check(node.args[2], context);
  const isNullable = yes.type.kind === 'null' || no.type.kind === 'null';
  if (!isNullable && !comparable(yes.type, no.type)) {
    const message = `one branch gives ${formatType(yes.type)} and the other ${formatType(no.type)}`;
    report(context, node, { message, help: 'give both branches the same type' });
  }
  const lowered: Expression = {
    kind: 'conditional',
    test: test.lowered,
    whenTrue: yes.lowered,
    whenFalse: no.lowered,
  };
  return derived(lowered, unionType(yes.type, no.type), [test, yes, no]);
}

export function checkComparison(
  node: SyntaxNode<ComparisonOperator>,
  context: CheckContext,
): Typed {
  const { op: operator, args } = node;
  const left = context.check(args[0], context);
  const right = context.check(args[1], context);
  // CEL reads `a == b < c` from left to right, and the parser as `a == (b < c)`.
  if (RELATIONS.has(args[1].op) && !isParenthesized(context.parsed.text, args[1])) {
    const message = 'comparisons in a row are ambiguous';
    return report(context, node, { code: 'expression-syntax', message, help: 'add parentheses' });
  }
  const lowered: Expression = {
    kind: 'compare',
    operator,
    left: left.lowered,
    right: right.lowered,
  };
  const problem =
    comparisonProblem(operator, left.type, right.type) ?? impossibleConstant(operator, left, right);
  if (!problem) return derived(lowered, BOOL, [left, right]);
  const other = operator === 'in' ? memberType(right.type) : right.type;
  const help = textFieldHint(left, other) ?? textFieldHint(right, left.type) ?? problem.help;
  report(context, node, { ...problem, help });
  return { lowered, type: BOOL, isConstant: false };
}

function comparisonProblem(
  operator: string,
  left: CelType,
  right: CelType,
): CheckProblem | undefined {
  if (operator === 'in' && !fits(right, 'list') && !fits(right, 'map')) {
    const message = `"in" needs a list or a map, not ${formatType(right)}`;
    if (right.kind === 'cidr') return { message, help: 'use range.containsIP(address)' };
    if (right.kind === 'string') return { message, help: 'use text.contains(part)' };
    return {
      message,
      help: right.kind === 'optional' ? 'add .orValue([])' : 'put the values in [ ]',
    };
  }
  const other = operator === 'in' ? memberType(right) : right;
  if (!comparable(left, other)) {
    const message = `cannot compare ${formatType(left)} with ${formatType(other)}`;
    return { message, help: comparisonHint([left.kind, other.kind]) };
  }
  if (operator === 'in' || !RELATIONS.has(operator)) return undefined;
  const unordered = [left, right].find((type) => !isOpen(type) && !isOrdered(type));
  if (!unordered) return undefined;
  const message = `values of type ${formatType(unordered)} have no order`;
  return { message, help: 'compare numbers, strings or times, such as size(x)' };
}

function comparisonHint(kinds: readonly CelType['kind'][]): string {
  if (kinds.includes('optional')) return 'unwrap it with .orValue(default)';
  if (kinds.includes('timestamp')) return 'convert the other side with timestamp(x)';
  if (kinds.includes('duration')) return 'convert the other side with duration("1h")';
  if (kinds.includes('cidr')) return 'use range.containsIP(address), or compare with cidr(x)';
  if (kinds.includes('ip')) return 'convert the other side with ip(x)';
  if (kinds.includes('url')) return 'compare a part of it, such as url(x).getHostname()';
  if (kinds.includes('null')) return 'it is never null; an absent string is ""';
  if (kinds.includes('list')) return 'to look in a list, write item in list';
  if (kinds.includes('bool')) return 'write true and false without quotes; join tests with &&';
  return 'write numbers without quotes, or convert one side with string(x) or double(x)';
}
