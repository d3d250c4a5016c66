import type { ASTNode } from '@marcbachmann/cel-js';
import { formatBytes } from '../base/text.ts';
import type { PlacedProblem } from '../model/diagnostic.ts';
import { LIMITS } from '../model/limits.ts';
import type { Expression, ExpressionResult } from '../model/policy/expression.ts';
import { formatVariable } from '../model/policy/expression.ts';
import {
  type CheckContext,
  checkBool,
  type RiskyRead,
  report,
  type Typed,
  type VariableResolver,
} from './check/context.ts';
import { findUnguarded } from './check/guards.ts';
import { checkNode } from './check/nodes.ts';
import { balanceParentheses, parse } from './check/parse.ts';
import { type CelType, elementOf, fits, formatType, isNumeric, isOpen } from './check/types.ts';

export interface Lowering {
  /** Absent if the source could not be read. Parts that did not check are `fault` nodes. */
  readonly lowered?: Expression;
  readonly problems: PlacedProblem[];
  readonly type?: CelType;
  readonly unguarded: RiskyRead[];
}

function sourceProblem(source: string): PlacedProblem | undefined {
  if (Buffer.byteLength(source) > LIMITS.expressionBytes) {
    const message = `the expression is longer than ${formatBytes(LIMITS.expressionBytes)}`;
    const help = 'split it into several conditions under "all" or "any"';
    return { code: 'limit-exceeded', message, help, start: 0, end: source.length };
  }
  const start = source.search(/\p{Cs}/u);
  if (start < 0) return undefined;
  const message = 'the expression holds half of a surrogate pair';
  const help = 'write the whole character, or an escape such as \\U0001F600';
  return { code: 'expression-syntax', message, help, start, end: start + 1 };
}

const isScalar = (type: CelType): boolean =>
  isOpen(type) || isNumeric(type) || type.kind === 'string' || type.kind === 'bool';

/** A key names a counter: a string, a number, a bool, or a list of those. */
function checkCounterKey(node: ASTNode, context: CheckContext): Typed {
  const typed = context.check(node, context);
  const { type } = typed;
  if (isScalar(type.kind === 'list' ? elementOf(type) : type)) return typed;
  return report(context, node, {
    message: `expected a string, a number, a bool or a list of them, got ${formatType(type)}`,
    help:
      type.kind === 'optional'
        ? 'add .orValue("anonymous")'
        : 'name what tells callers apart, as in agentId or [orgId, metadata.user]',
  });
}

function checkText(node: ASTNode, context: CheckContext): Typed {
  const typed = context.check(node, context);
  if (fits(typed.type, 'string')) return typed;
  return report(context, node, {
    message: `expected string, got ${formatType(typed.type)}`,
    help: 'build a text, as in "It costs %s".format([cost])',
  });
}

const RESULT_CHECKS = { bool: checkBool, key: checkCounterKey, text: checkText, any: checkNode };

/** The name of a document may have a dash, which causes other errors in an expression. */
function dashedName(text: string): PlacedProblem | undefined {
  const found = /\bvariables\.(\w+(?:-[a-z_]\w*)+)/.exec(text);
  if (!found) return undefined;
  return {
    code: 'invalid-expression',
    message: 'CEL reads the dash in this name as a minus',
    help: `write ${formatVariable(found[1] as string)}, or name the variable with underscores`,
    start: found.index,
    end: found.index + found[0].length,
  };
}

/** Parses, checks and lowers an expression. */
export function lower(
  source: string,
  variables: VariableResolver,
  result: ExpressionResult,
): Lowering {
  const parsed = sourceProblem(source) ?? parse(source);
  if ('code' in parsed) return { problems: [parsed], unguarded: [] };
  const context: CheckContext = {
    parsed,
    variables,
    locals: new Map(),
    check: checkNode,
    problems: [],
    reads: new Map(),
    nesting: { depth: 0 },
  };
  const { lowered, type } = RESULT_CHECKS[result](parsed.root, context);
  const tooDeep = context.problems.find(({ code }) => code === 'limit-exceeded');
  if (tooDeep) return { problems: [tooDeep], unguarded: [] };
  const dashed =
    context.problems.length > 0 && variables.projectVariable && dashedName(parsed.text);
  if (dashed) return { problems: [dashed], unguarded: [] };
  return {
    lowered,
    type,
    problems: context.problems.sort((a, b) => a.start - b.start),
    unguarded: findUnguarded(lowered, context.reads).map((read) => ({
      ...read,
      ...balanceParentheses(parsed.text, read),
    })),
  };
}
