// The type checker. One walk over the parser's tree finds the type of each node, reports mistakes
// with their place in the source, and builds the lowered tree.

import type { ASTNode } from '@marcbachmann/cel-js';
import { LIMITS } from '../../model/limits.ts';
import { CelError } from '../error.ts';
import { MAX_INT, MIN_INT } from '../values.ts';
import { checkCall, checkCallSite } from './calls.ts';
import { checkList, checkMap } from './collections.ts';
import {
  type CheckContext,
  checkBool,
  constantValue,
  derived,
  report,
  type SyntaxNode,
  type Typed,
} from './context.ts';
import { checkComparison, checkConditional, checkJunction } from './operators.ts';
import { tooDeep } from './parse.ts';
import { checkName, checkSelection } from './selection.ts';
import { BOOL, STRING } from './types.ts';

const MAY_FAIL = new Set(['call', 'index', 'map', 'compare']);

/** Type-checks and lowers one node. It goes on after a mistake, so that one run finds them all. */
export function checkNode(node: ASTNode, context: CheckContext): Typed {
  const { nesting } = context;
  if (nesting.depth > LIMITS.nesting) {
    const { start, end } = context.parsed.root;
    return report(context, { start, end }, tooDeep(node));
  }
  nesting.depth++;
  const typed = checkByOperator(node, context);
  nesting.depth--;
  const error = certainError(typed);
  if (!error) return typed;
  const message = `this always fails: ${error.message}`;
  const help = 'correct the constant; no request could get past it';
  return report(context, node, { code: 'invalid-expression', message, help });
}

function certainError(typed: Typed): CelError | undefined {
  const { lowered, isConstant } = typed;
  if (!isConstant) return dividesByZero(typed) ? new CelError('division by zero') : undefined;
  if (!MAY_FAIL.has(lowered.kind)) return undefined;
  const value = constantValue(typed);
  return value instanceof CelError ? value : undefined;
}

function dividesByZero({ lowered, type }: Typed): boolean {
  if (lowered.kind !== 'call' || type.kind !== 'int') return false;
  const divisor = lowered.name === '/' || lowered.name === '%' ? lowered.args[1] : undefined;
  return divisor?.kind === 'int' && divisor.value === '0';
}

function checkByOperator(node: ASTNode, context: CheckContext): Typed {
  switch (node.op) {
    case 'value':
      return checkLiteral(node, context);
    case 'id':
      return checkName(node, context);
    case '.':
    case '.?':
    case '[]':
    case '[?]':
      return checkSelection(node, context);
    case 'call':
    case 'rcall':
      return checkCall(node, context);
    case 'list':
      return checkList(node, context);
    case 'map':
      return checkMap(node, context);
    case '&&':
    case '||':
      return checkJunction(node, context);
    case '?:':
      return checkConditional(node, context);
    case '!_': {
      const operand = checkBool(node.args, context);
      return derived({ kind: 'not', operand: operand.lowered }, BOOL, [operand]);
    }
    case '-_':
      return checkNegation(node, context);
    case '+':
    case '-':
    case '*':
    case '/':
    case '%':
      return checkCallSite(
        { name: node.op, isMethod: false, span: node, nodes: node.args },
        context,
      );
    default:
      return checkComparison(node, context);
  }
}

function literalValue(node: SyntaxNode<'value'>, context: CheckContext): unknown {
  return context.parsed.values.get(node.end) ?? node.args;
}

function checkLiteral(node: SyntaxNode<'value'>, context: CheckContext): Typed {
  const value = literalValue(node, context);
  if (typeof value === 'string') return derived({ kind: 'literal', value }, STRING, []);
  if (typeof value === 'boolean') return derived({ kind: 'literal', value }, BOOL, []);
  if (typeof value === 'number' || typeof value === 'bigint') return number(value, node, context);
  if (value === null) return derived({ kind: 'literal', value }, { kind: 'null' }, []);
  if (Buffer.isBuffer(value)) {
    return derived({ kind: 'bytes', value: value.toString('hex') }, { kind: 'bytes' }, []);
  }
  return derived({ kind: 'uint', value: String(value?.valueOf()) }, { kind: 'uint' }, []);
}

function number(value: number | bigint, node: ASTNode, context: CheckContext): Typed {
  if (typeof value === 'number' && Number.isFinite(value)) {
    return derived({ kind: 'literal', value }, { kind: 'double' }, []);
  }
  if (value >= MIN_INT && value <= MAX_INT) {
    return derived({ kind: 'int', value: String(value) }, { kind: 'int' }, []);
  }
  const help = 'an int has 64 bits; write a larger number as a double, such as 1e20';
  return report(context, node, { code: 'expression-syntax', message: 'number out of range', help });
}

function checkNegation(node: SyntaxNode<'-_'>, context: CheckContext): Typed {
  const value = node.args.op === 'value' ? literalValue(node.args, context) : undefined;
  // JSON cannot hold -0.0, so that one stays a call.
  if (typeof value === 'bigint' || (typeof value === 'number' && value !== 0)) {
    return number(-value, node, context);
  }
  return checkCallSite({ name: '-', isMethod: false, span: node, nodes: [node.args] }, context);
}
