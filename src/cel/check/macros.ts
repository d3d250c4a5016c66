import type { ASTNode } from '@marcbachmann/cel-js';
import type { Expression, MacroName } from '../../model/policy/expression.ts';
import {
  type CheckContext,
  checkBool,
  report,
  type SyntaxNode,
  type Typed,
  withLocal,
} from './context.ts';
import {
  BOOL,
  type CelType,
  DYN,
  elementOf,
  fits,
  formatType,
  INT,
  isOpen,
  isOrdered,
  listOf,
  memberType,
  optionalOf,
} from './types.ts';

/** A macro call whose range is checked and whose variables are declared. */
interface Loop {
  readonly name: string;
  readonly range: Expression;
  /** The one local of the lowered macro. With two variables, it holds both as a pair. */
  readonly local: string;
  /** The first variable. */
  readonly variable: Typed;
  /** The last argument, and the context in which to check it. */
  readonly body: ASTNode;
  readonly inner: CheckContext;
}

interface MacroSyntax {
  readonly usage: string;
  readonly receivers: readonly string[];
  /** The numbers of variables that it may declare. */
  readonly variables: readonly number[];
  /** Whether a test may come before the body, to skip items. */
  readonly filters?: boolean;
  readonly check: (loop: Loop) => Typed;
}

function lowerLoop(name: MacroName, loop: Loop, body: Expression, type: CelType): Typed {
  const lowered: Expression = { kind: 'macro', name, range: loop.range, local: loop.local, body };
  return { lowered, type, isConstant: false };
}

function quantifier(name: MacroName): (loop: Loop) => Typed {
  return (loop) => lowerLoop(name, loop, checkBool(loop.body, loop.inner).lowered, BOOL);
}

function filter(loop: Loop): Typed {
  const test = checkBool(loop.body, loop.inner);
  return lowerLoop('filter', loop, test.lowered, listOf(loop.variable.type));
}

function map(loop: Loop): Typed {
  const result = loop.inner.check(loop.body, loop.inner);
  return lowerLoop('map', loop, result.lowered, listOf(result.type));
}

/** One map from the small maps that `body` gives for the items. */
function merged(loop: Loop, body: Expression, key: CelType, element: CelType): Typed {
  const maps = lowerLoop('map', loop, body, DYN).lowered;
  const lowered: Expression = { kind: 'call', name: '@mergeMaps', args: [maps] };
  return { lowered, type: { kind: 'map', key, element }, isConstant: false };
}

function transformMap(loop: Loop): Typed {
  const { variable, body, inner } = loop;
  const value = inner.check(body, inner);
  const entry: Expression = { kind: 'map', entries: [[variable.lowered, value.lowered]] };
  return merged(loop, entry, variable.type, value.type);
}

function checkBody(loop: Loop, test: (type: CelType) => boolean, wanted: string): Typed {
  const { name, body, inner } = loop;
  const typed = inner.check(body, inner);
  if (test(typed.type)) return typed;
  const message = `${name}() needs ${wanted}, not ${formatType(typed.type)}`;
  return report(inner, body, { message, help: macroUsage(name) });
}

function transformMapEntry(loop: Loop): Typed {
  const { lowered, type } = checkBody(loop, (result) => fits(result, 'map'), 'a map for each item');
  return merged(loop, lowered, memberType(type), elementOf(type));
}

function sortBy(loop: Loop): Typed {
  const key = checkBody(loop, (type) => isOpen(type) || isOrdered(type), 'a key that has an order');
  return lowerLoop('sortBy', loop, key.lowered, listOf(loop.variable.type));
}

function optMap(loop: Loop): Typed {
  const result = loop.inner.check(loop.body, loop.inner);
  return lowerLoop('optMap', loop, result.lowered, optionalOf(result.type));
}

function optFlatMap(loop: Loop): Typed {
  const result = checkBody(loop, (type) => fits(type, 'optional'), 'an optional result');
  return lowerLoop('optFlatMap', loop, result.lowered, optionalOf(elementOf(result.type)));
}

const LOOP = { receivers: ['list', 'map'], variables: [1] };
const QUANTIFIER = { ...LOOP, variables: [1, 2] };
const TRANSFORM = { ...LOOP, variables: [2], filters: true };
const OPTIONAL = { receivers: ['optional'], variables: [1] };

const SYNTAX = {
  all: { ...QUANTIFIER, usage: 'list.all(x, test)', check: quantifier('all') },
  exists: { ...QUANTIFIER, usage: 'list.exists(x, test)', check: quantifier('exists') },
  exists_one: { ...QUANTIFIER, usage: 'list.exists_one(x, test)', check: quantifier('exists_one') },
  existsOne: { ...QUANTIFIER, usage: 'list.existsOne(x, test)', check: quantifier('exists_one') },
  filter: { ...LOOP, usage: 'list.filter(x, test)', check: filter },
  map: { ...LOOP, filters: true, usage: 'list.map(x, result)', check: map },
  sortBy: { ...LOOP, receivers: ['list'], usage: 'list.sortBy(x, key)', check: sortBy },
  transformList: { ...TRANSFORM, usage: 'list.transformList(i, x, result)', check: map },
  transformMap: { ...TRANSFORM, usage: 'map.transformMap(k, v, newValue)', check: transformMap },
  transformMapEntry: {
    ...TRANSFORM,
    usage: 'map.transformMapEntry(k, v, {newKey: newValue})',
    check: transformMapEntry,
  },
  optMap: { ...OPTIONAL, usage: 'map.?key.optMap(x, result)', check: optMap },
  optFlatMap: { ...OPTIONAL, usage: 'map.?key.optFlatMap(x, x.?other)', check: optFlatMap },
} satisfies Record<string, MacroSyntax>;

type WrittenMacro = keyof typeof SYNTAX;

export const MACRO_NAMES: readonly string[] = Object.keys(SYNTAX);
export const isMacro = (name: string): name is WrittenMacro => Object.hasOwn(SYNTAX, name);
export const macroUsage = (name: string): string => `write ${SYNTAX[name as WrittenMacro].usage}`;

export function checkMacro(
  name: WrittenMacro,
  node: SyntaxNode<'rcall'>,
  context: CheckContext,
): Typed {
  const syntax: MacroSyntax = SYNTAX[name];
  const [, target, args] = node.args;
  const range = context.check(target, context);
  const written = splitArguments(syntax, args);
  if (!written) {
    const names = syntax.variables.includes(1) ? 'a name' : 'two names';
    const message = `${name}() takes ${names} and an expression`;
    return report(context, node, { code: 'invalid-expression', message, help: macroUsage(name) });
  }
  const { first, second, test, body } = written;
  if (first === second) {
    const message = `the two variables of ${name}() have the same name`;
    const help = 'name the index or key first, and the value second, as in (k, v, ...)';
    return report(context, args[1] ?? node, { code: 'invalid-expression', message, help });
  }
  const isSuitable = syntax.receivers.some((kind) => fits(range.type, kind));
  if (!isSuitable) reportReceiver(name, range.type, target, context);
  const typed = isSuitable ? range : { ...range, type: DYN };
  const declared = second
    ? declarePair(first, second, typed, context)
    : declare(first, typed, context);
  const loop: Loop = { ...declared, name, body };
  if (!test) return syntax.check(loop);
  // map(x, test, result) is a filter and then a map.
  return syntax.check({ ...loop, range: filter({ ...loop, body: test }).lowered });
}

interface MacroArguments {
  readonly first: string;
  readonly second: string | undefined;
  readonly test: ASTNode | undefined;
  readonly body: ASTNode;
}

function splitArguments(syntax: MacroSyntax, args: readonly ASTNode[]): MacroArguments | undefined {
  const count = syntax.variables.find(
    (each) => args.length === each + 1 || (syntax.filters && args.length === each + 2),
  );
  if (count === undefined) return undefined;
  const names = args.slice(0, count).flatMap((each) => (each.op === 'id' ? [each.args] : []));
  const [first, second] = names;
  const [body, test] = args.slice(count).reverse();
  return first && body && names.length === count ? { first, second, test, body } : undefined;
}

function reportReceiver(
  name: WrittenMacro,
  type: CelType,
  target: ASTNode,
  context: CheckContext,
): void {
  const { receivers } = SYNTAX[name];
  const wantsOptional = receivers.includes('optional');
  const wanted = wantsOptional ? 'an optional' : `a ${receivers.join(' or a ')}`;
  const listHelp = type.kind === 'optional' ? 'add .orValue([])' : 'put the values in [ ]';
  report(context, target, {
    message: `${name}() needs ${wanted}, not ${formatType(type)}`,
    help: wantsOptional ? macroUsage(name) : listHelp,
  });
}

type Declared = Omit<Loop, 'name' | 'body'>;

function declare(local: string, range: Typed, context: CheckContext): Declared {
  const type = memberType(range.type);
  const variable: Typed = { lowered: { kind: 'local', name: local }, type, isConstant: false };
  return { range: range.lowered, local, variable, inner: withLocal(context, local, type) };
}

/** The part of a pair that one of a macro's two variables stands for. */
export function pairItem(local: string, position: 0 | 1): Expression {
  const key: Expression = { kind: 'int', value: String(position) };
  return { kind: 'index', operand: { kind: 'local', name: local }, key };
}

/** Two variables become one that holds a pair, so every lowered macro has a single local. */
function declarePair(first: string, second: string, range: Typed, context: CheckContext): Declared {
  const local = `${first},${second}`;
  const keyType = range.type.kind === 'list' ? INT : (range.type.key ?? DYN);
  const withKey = withLocal(context, first, keyType, pairItem(local, 0));
  return {
    range: { kind: 'call', name: '@pairs', args: [range.lowered] },
    local,
    variable: { lowered: pairItem(local, 0), type: keyType, isConstant: false },
    inner: withLocal(withKey, second, elementOf(range.type), pairItem(local, 1)),
  };
}

export function checkBind(node: SyntaxNode<'rcall'>, context: CheckContext): Typed {
  const [variable, valueNode, bodyNode, extra] = node.args[2];
  if (variable?.op !== 'id' || !valueNode || !bodyNode || extra) {
    const message = 'cel.bind() takes a name, its value and an expression';
    const help = 'write cel.bind(name, value, result)';
    return report(context, node, { code: 'invalid-expression', message, help });
  }
  const local = variable.args;
  const value = context.check(valueNode, context);
  const body = context.check(bodyNode, withLocal(context, local, value.type));
  return {
    lowered: { kind: 'macro', name: 'bind', range: value.lowered, local, body: body.lowered },
    type: body.type,
    isConstant: false,
  };
}
