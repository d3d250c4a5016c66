import type { ASTNode } from '@marcbachmann/cel-js';
import { quote, suggest } from '../../base/spelling.ts';
import type { Span } from '../../model/diagnostic.ts';
import { LIMITS } from '../../model/limits.ts';
import { MACROS } from '../../model/policy/expression.ts';
import { CelError } from '../error.ts';
import { Frame } from '../frame.ts';
import { takesTimeZone } from '../functions/calendar.ts';
import { format } from '../functions/format.ts';
import { FUNCTIONS } from '../functions/functions.ts';
import type { Overload } from '../functions/overload.ts';
import { regexProblem } from '../regex.ts';
import { wallClock } from '../time.ts';
import { Timestamp } from '../values.ts';
import {
  type CheckContext,
  constantValue,
  derived,
  literalText,
  loweredOf,
  report,
  type SyntaxNode,
  type Typed,
} from './context.ts';
import { functionHint } from './hints.ts';
import { checkMacro, isMacro } from './macros.ts';
import { checkHas } from './selection.ts';
import {
  type CelType,
  DYN,
  elementOf,
  fits,
  formatType,
  isNumeric,
  STRING,
  unionOfAll,
  unionType,
} from './types.ts';

interface CallSite {
  readonly name: string;
  readonly isMethod: boolean;
  readonly span: Span;
  /** With the receiver first. */
  readonly nodes: readonly ASTNode[];
}

const isOperator = (name: string): boolean => !/^\w/.test(name);
const NAMES = [...FUNCTIONS.keys(), ...MACROS, 'has'].filter((name) => !isOperator(name));

export function checkCall(node: SyntaxNode<'call' | 'rcall'>, context: CheckContext): Typed {
  if (node.op === 'call') {
    const [name, nodes] = node.args;
    if (name === 'has' && nodes.length === 1 && nodes[0]?.op === '.') {
      return checkHas(nodes[0], context);
    }
    return checkCallSite({ name, isMethod: false, span: node, nodes }, context);
  }
  const [name, receiver, nodes] = node.args;
  if (isMacro(name)) return checkMacro(name, node, context);
  if (receiver.op === 'id' && FUNCTIONS.has(`${receiver.args}.${name}`)) {
    const qualified = `${receiver.args}.${name}`;
    return checkCallSite({ name: qualified, isMethod: false, span: node, nodes }, context);
  }
  return checkCallSite({ name, isMethod: true, span: node, nodes: [receiver, ...nodes] }, context);
}

export function checkCallSite(site: CallSite, context: CheckContext): Typed {
  const { name, isMethod, span } = site;
  const overloads = FUNCTIONS.get(name);
  if (!overloads) return unknownFunction(site, context);
  const args = site.nodes.map((node) => context.check(node, context));
  const types = args.map(({ type }) => type);
  const matching = overloads.filter((each) => each.isMethod === isMethod && takes(each, types));
  if (matching.length === 0 || mixesConstantNumbers(name, args)) {
    const what = isOperator(name) ? quote(name) : `${name}()`;
    const message = `cannot apply ${what} to ${types.map(formatType).join(' and ') || 'nothing'}`;
    return report(context, span, { message, help: mismatchHint(site, overloads, types) });
  }
  return (
    badConstantArgument(site, args, context) ??
    derived(
      { kind: 'call', name, args: args.map(loweredOf) },
      resultOf(name, matching, types),
      args,
    )
  );
}

function takes({ parameters }: Overload, types: readonly CelType[]): boolean {
  return (
    parameters.length === types.length &&
    parameters.every((each, at) => fits(types[at] ?? DYN, each))
  );
}

/** Integers become doubles to meet a request's numbers. `1 + 1.5` stays the error it is in CEL. */
function mixesConstantNumbers(name: string, [a, b]: readonly Typed[]): boolean {
  if (!isOperator(name) || !a?.isConstant || !b?.isConstant) return false;
  return isNumeric(a.type) && isNumeric(b.type) && a.type.kind !== b.type.kind;
}

function resultOf(name: string, matching: readonly Overload[], types: readonly CelType[]): CelType {
  const [first = DYN, second = DYN] = types;
  if (name === 'split') return { kind: 'list', element: STRING };
  if (name === 'value') return elementOf(first);
  if (name === 'orValue') return unionType(elementOf(first), second);
  if (name === 'or') return unionType(first, second);
  if (name.startsWith('optional.')) return { kind: 'optional', element: types[0] };
  const result = unionOfAll(matching.map((each) => ({ kind: each.result }))) ?? DYN;
  if (result.kind === 'list') {
    return { kind: 'list', element: unionType(elementOf(first), elementOf(second)) };
  }
  // dyn() is the way to ask for run-time checks, so what is computed from it stays dyn.
  return result.kind === 'mixed' && types.some(({ kind }) => kind === 'dyn') ? DYN : result;
}

function unknownFunction({ name, isMethod, span, nodes }: CallSite, context: CheckContext): Typed {
  // In `list.some(x, x > 1)` only `some` is reported, and not `x` as an unknown variable.
  const binder = nodes.length === 3 && nodes[1]?.op === 'id' ? nodes[1].args : undefined;
  const inner = binder ? { ...context, locals: new Map(context.locals).set(binder, DYN) } : context;
  for (const node of nodes) context.check(node, inner);
  const start = context.parsed.text.indexOf(name, isMethod ? nodes[0]?.end : span.start);
  const place = { start, end: start + name.length };
  if (!isMethod && (name === 'has' || isMacro(name))) {
    const help = name === 'has' ? 'write has(map.key)' : `write list.${name}(x, test)`;
    return report(context, place, {
      code: 'invalid-expression',
      message: `misuse of ${name}`,
      help,
    });
  }
  return report(context, place, {
    code: 'unknown-function',
    message: `unknown function ${quote(name)}`,
    help:
      functionHint(name) ??
      suggest(name, NAMES, 'docs/policies/expressions.md lists the functions'),
  });
}

function mismatchHint(
  site: CallSite,
  overloads: readonly Overload[],
  types: readonly CelType[],
): string {
  const isDouble = (type: CelType): boolean => type.kind !== 'dyn' && fits(type, 'double');
  if (types.some(({ kind }) => kind === 'optional')) return 'unwrap it with .orValue(default)';
  if (isOperator(site.name) && site.name !== '%' && types.every(isNumeric) && types.length === 2) {
    return 'give both numbers the same type, as in 1.0 + 1.5';
  }
  const asInts = types.map((type, at): CelType => {
    const wantsInt = overloads.some(({ parameters }) => parameters[at] === 'int');
    return wantsInt && isDouble(type) ? { kind: 'int' } : type;
  });
  if (overloads.some((each) => each.isMethod === site.isMethod && takes(each, asInts))) {
    return 'it needs an int, and JSON numbers are doubles: convert with int(x)';
  }
  if (isOperator(site.name)) return 'convert one side with string(x), int(x) or double(x)';
  if (site.name === 'contains' && types[0]?.kind !== 'string') return 'write item in list';
  return `write ${overloads.map(signature).join(' or ')}`;
}

function signature({ name, isMethod, parameters }: Overload): string {
  const receiver = isMethod ? `${parameters[0]}.` : '';
  return `${receiver}${name}(${parameters.slice(isMethod ? 1 : 0).join(', ')})`;
}

/** A constant argument that would fail the call on every request. */
function badConstantArgument(
  site: CallSite,
  args: readonly Typed[],
  context: CheckContext,
): Typed | undefined {
  const { name, nodes, span } = site;
  const text = name === 'matches' || takesTimeZone(name) ? constantValue(args[1]) : undefined;
  const place = nodes[1] ?? span;
  const code = 'invalid-expression';
  if (name === 'matches' && typeof text === 'string') {
    const problem = regexProblem(text);
    return problem && report(context, place, problem);
  }
  const error = name === 'format' ? templateError(args) : undefined;
  if (error) {
    const help =
      'give one value for each %s, %d, %f, %e, %b, %o or %x; write %% for a percent sign';
    return report(context, span, { code, message: error.message, help });
  }
  if (takesTimeZone(name) && typeof text === 'string') {
    const clock = wallClock(new Timestamp(0n), text);
    if (!(clock instanceof CelError)) return undefined;
    return report(context, place, {
      code,
      message: `unknown time zone ${quote(text)}`,
      help: clock.message,
    });
  }
  return undefined;
}

/** Tries a constant template on zeros, which every clause can show. */
function templateError([receiver, values]: readonly Typed[]): CelError | undefined {
  const template = literalText(receiver);
  if (template === undefined) return undefined;
  const count = values?.lowered.kind === 'list' ? values.lowered.items.length : template.length;
  const frame = new Frame({});
  frame.budget = LIMITS.expressionCost;
  const result = format(template, new Array(count).fill(0n), frame);
  return result instanceof CelError ? result : undefined;
}
