import type { ASTNode } from '@marcbachmann/cel-js';
import { type Expression, MACROS, type MacroName } from '../../model/policy/expression.ts';
import { type CheckContext, checkBool, report, type SyntaxNode, type Typed } from './context.ts';
import { BOOL, type CelType, DYN, fits, formatType, memberType } from './types.ts';

export const isMacro = (name: string): name is MacroName => MACROS.some((each) => each === name);

export function checkMacro(
  name: MacroName,
  node: SyntaxNode<'rcall'>,
  context: CheckContext,
): Typed {
  const [, target, [variable, first, second, ...extra]] = node.args;
  const range = context.check(target, context);
  if (variable?.op !== 'id' || !first || (second && name !== 'map') || extra.length > 0) {
    const help = `write list.${name}(x, ${name === 'map' ? 'result' : 'test'})`;
    const message = `${name}() takes a name and an expression`;
    return report(context, node, { code: 'invalid-expression', message, help });
  }
  const isIterable = fits(range.type, 'list') || fits(range.type, 'map');
  if (!isIterable) {
    const message = `${name}() needs a list or a map, not ${formatType(range.type)}`;
    const help = range.type.kind === 'optional' ? 'add .orValue([])' : 'put the values in [ ]';
    report(context, target, { message, help });
  }
  const local = variable.args;
  const item = isIterable ? memberType(range.type) : DYN;
  const inner = { ...context, locals: new Map(context.locals).set(local, item) };
  const loop = (macro: MacroName, over: Expression, body: Typed, type: CelType): Typed => ({
    lowered: { kind: 'macro', name: macro, range: over, local, body: body.lowered },
    type,
    isConstant: false,
  });
  const test = (macro: MacroName, body: ASTNode): Typed => {
    const type: CelType = macro === 'filter' ? { kind: 'list', element: item } : BOOL;
    return loop(macro, range.lowered, checkBool(body, inner), type);
  };
  if (name !== 'map') return test(name, first);
  // map(x, test, result) is a filter and then a map.
  const source = second ? test('filter', first) : range;
  const result = context.check(second ?? first, inner);
  return loop('map', source.lowered, result, { kind: 'list', element: result.type });
}
