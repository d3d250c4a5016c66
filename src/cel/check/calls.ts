import type { ASTNode } from '@marcbachmann/cel-js';
import { quote, suggest } from '../../base/text.ts';
import type { Span } from '../../model/diagnostic.ts';
import { FUNCTIONS } from '../functions/functions.ts';
import type { Overload } from '../functions/overload.ts';
import { argumentProblem } from './arguments.ts';
import {
  type CheckContext,
  derived,
  isDeclared,
  loweredOf,
  report,
  type SyntaxNode,
  type Typed,
  withLocal,
} from './context.ts';
import { functionHint } from './function-hints.ts';
import { checkBind, checkMacro, isMacro, MACRO_NAMES, macroUsage } from './macros.ts';
import { resultType } from './results.ts';
import { checkHas, textFieldHint } from './selection.ts';
import { typeWithFallback } from './shapes.ts';
import {
  type CelType,
  DYN,
  fits,
  formatType,
  INT,
  isNumeric,
  listOf,
  unionOfAll,
} from './types.ts';

interface CallSite {
  readonly name: string;
  readonly isMethod: boolean;
  readonly span: Span;
  /** With the receiver first. */
  readonly nodes: readonly ASTNode[];
}

const isOperator = (name: string): boolean => !/^\w/.test(name);
const NAMES = [...FUNCTIONS.keys(), ...MACRO_NAMES, 'has', 'cel.bind'].filter(
  (name) => !isOperator(name),
);
const NAMESPACES = new Set(NAMES.flatMap((name) => name.split('.').slice(0, -1)));
const VARIADIC = new Set(['math.greatest', 'math.least']);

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
  const qualified = qualifiedName(node, context);
  if (qualified === 'cel.bind') return checkBind(node, context);
  if (qualified) {
    return checkCallSite({ name: qualified, isMethod: false, span: node, nodes }, context);
  }
  return checkCallSite({ name, isMethod: true, span: node, nodes: [receiver, ...nodes] }, context);
}

/**
 * The name of a call such as `path.clean(p)`, unless it is a method call. A variable may share a
 * namespace's name: it is the receiver whenever there is a method that the call could mean.
 */
function qualifiedName({ args }: SyntaxNode<'rcall'>, context: CheckContext): string | undefined {
  const [name, receiver, nodes] = args;
  if (receiver.op !== 'id') return undefined;
  const qualified = `${receiver.args}.${name}`;
  const exists = FUNCTIONS.has(qualified) || qualified === 'cel.bind';
  const methods = FUNCTIONS.get(name)?.filter(({ isMethod }) => isMethod) ?? [];
  if (isDeclared(receiver.args, context)) {
    const hasMethod = methods.some(({ parameters }) => parameters.length === nodes.length + 1);
    return exists && !hasMethod ? qualified : undefined;
  }
  const isMistyped = NAMESPACES.has(receiver.args) && methods.length === 0;
  return exists || isMistyped || functionHint(qualified) ? qualified : undefined;
}

export function checkCallSite(site: CallSite, context: CheckContext): Typed {
  const { name, isMethod, span, nodes } = site;
  const overloads = FUNCTIONS.get(name);
  if (!overloads) return unknownFunction(site, context);
  const written = nodes.map((node) => context.check(node, context));
  const args = VARIADIC.has(name) && written.length > 1 ? [asList(written)] : written;
  const types = args.map(({ type }) => type);
  const matching = overloads.filter((each) => each.isMethod === isMethod && takes(each, types));
  if (matching.length === 0 || mixesConstantNumbers(name, args)) {
    const what = isOperator(name) ? quote(name) : `${name}()`;
    const message = `cannot apply ${what} to ${types.map(formatType).join(' and ') || 'nothing'}`;
    const [first, second] = args;
    const ofField = first && second && textFieldHint(first, second.type);
    return report(context, span, {
      message,
      help: ofField ?? mismatchHint(site, overloads, types),
    });
  }
  const problem = argumentProblem(name, args);
  if (problem) return report(context, nodes[problem.at ?? -1] ?? span, problem);
  // The first release has `reverse` for strings only. Another name lets it refuse the list form.
  const stored = name === 'reverse' && types[0]?.kind === 'list' ? '@reverseList' : name;
  return derived(
    { kind: 'call', name: stored, args: args.map(loweredOf) },
    (name === 'orValue' && typeWithFallback(args)) || resultType(name, matching, types),
    args,
  );
}

/** The arguments of a function that takes any number of numbers, typed by one that is no number. */
function asList(args: readonly Typed[]): Typed {
  const types = args.map(({ type }) => type);
  const misfit = types.find((type) => !isNumeric(type) && !fits(type, 'double'));
  return derived(
    { kind: 'list', items: args.map(loweredOf) },
    listOf(misfit ?? unionOfAll(types)),
    args,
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
  if (a.definitions || b.definitions) return false;
  return isNumeric(a.type) && isNumeric(b.type) && a.type.kind !== b.type.kind;
}

function unknownFunction({ name, isMethod, span, nodes }: CallSite, context: CheckContext): Typed {
  // In `list.some(x, x > 1)` only `some` is reported, and not `x` as an unknown variable.
  const binder = nodes.length === 3 && nodes[1]?.op === 'id' ? nodes[1].args : undefined;
  const inner = binder ? withLocal(context, binder, DYN) : context;
  for (const node of nodes) context.check(node, inner);
  const lastName = name.slice(name.indexOf('.') + 1);
  const from = isMethod ? (nodes[0]?.end ?? 0) : span.start + name.length - lastName.length;
  const end = context.parsed.text.indexOf(lastName, from) + lastName.length;
  const place = { start: isMethod ? end - name.length : span.start, end };
  if (!isMethod && (name === 'has' || isMacro(name))) {
    return report(context, place, {
      code: 'invalid-expression',
      message: `misuse of ${name}`,
      help: name === 'has' ? 'write has(map.key)' : macroUsage(name),
    });
  }
  return report(context, place, {
    code: 'unknown-function',
    message: `unknown function ${quote(name)}`,
    help: functionHint(name) ?? spellingHint(name, lastName),
  });
}

function spellingHint(name: string, lastName: string): string {
  // `abs(x)` and `p.clean()` lack only their namespace.
  const namespaced = NAMES.filter((known) => known.endsWith(`.${lastName}`));
  if (namespaced.length > 0) return `use ${namespaced.map((known) => `${known}()`).join(' or ')}`;
  const otherwise = functionHint(lastName) ?? 'docs/policies/expressions.md lists the functions';
  return suggest(name, NAMES, otherwise);
}

function mismatchHint(
  site: CallSite,
  overloads: readonly Overload[],
  types: readonly CelType[],
): string {
  const { name } = site;
  const receiver = types[0]?.kind;
  const isDouble = (type: CelType): boolean => type.kind !== 'dyn' && fits(type, 'double');
  if (types.some(({ kind }) => kind === 'optional')) return 'unwrap it with .orValue(default)';
  if (isOperator(name) && name !== '%' && types.every(isNumeric) && types.length === 2) {
    return 'give both numbers the same type, as in 1.0 + 1.5';
  }
  const asInts = types.map((type, at): CelType => {
    const wantsInt = overloads.some(({ parameters }) => parameters[at] === 'int');
    return wantsInt && isDouble(type) ? INT : type;
  });
  if (overloads.some((each) => each.isMethod === site.isMethod && takes(each, asInts))) {
    return 'it needs an int, and JSON numbers are doubles: convert with int(x)';
  }
  if (isOperator(name)) return 'convert one side with string(x), int(x) or double(x)';
  if (name === 'contains' && receiver === 'cidr') return 'write range.containsIP(address)';
  if (name === 'contains' && receiver !== 'string') return 'write item in list';
  if (/^(lastI|i)ndexOf$/.test(name) && receiver === 'list') {
    return 'write item in list; list.transformList(i, x, x == item, i) gives its positions';
  }
  if (name === 'slice' && receiver === 'string') return 'use text.substring(start, end)';
  const parsed = overloads[0]?.isMethod ? overloads[0].parameters[0] : undefined;
  if (
    (parsed === 'ip' || parsed === 'cidr' || parsed === 'url') &&
    fits(types[0] ?? DYN, 'string')
  ) {
    return `parse the text first: ${parsed}(text).${name}(${types.length > 1 ? '...' : ''})`;
  }
  return `write ${overloads.map(signature).join(' or ')}`;
}

function signature({ name, isMethod, parameters }: Overload): string {
  const receiver = isMethod ? `${parameters[0]}.` : '';
  return `${receiver}${name}(${parameters.slice(isMethod ? 1 : 0).join(', ')})`;
}
