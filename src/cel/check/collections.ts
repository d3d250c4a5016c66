import type { ASTNode } from '@marcbachmann/cel-js';
import type { Expression } from '../../model/policy/expression.ts';
import { KEY_KINDS } from '../values.ts';
import { type CheckContext, derived, report, type SyntaxNode, type Typed } from './context.ts';
import { elementOf, fits, formatType, listOf, unionOfAll } from './types.ts';

/** A list's item or a map's value. For one marked with `?`, `type` is what the optional holds. */
interface Item extends Typed {
  readonly isOptional: boolean;
}

/** `first` is what the `?` would stand before: the item itself, or its key. */
function checkItem(node: ASTNode, first: ASTNode, context: CheckContext): Item {
  const typed = context.check(node, context);
  const isOptional = context.parsed.optionalItems.has(first.start);
  if (!isOptional) return { ...typed, isOptional };
  if (fits(typed.type, 'optional')) return { ...typed, type: elementOf(typed.type), isOptional };
  const message = `an item marked with "?" must be an optional, not ${formatType(typed.type)}`;
  const help = 'select it with .? as in metadata.?key, or remove the "?"';
  return { ...report(context, node, { message, help }), isOptional };
}

/** With any optional item, all become optionals, and the function `unwrap` drops the empty ones. */
function lowerItems(
  items: readonly Item[],
  unwrap: string,
  build: (lower: (item: Item) => Expression) => Expression,
): Expression {
  if (!items.some(({ isOptional }) => isOptional)) return build(({ lowered }) => lowered);
  const optionals = build(({ lowered, isOptional }) =>
    isOptional ? lowered : { kind: 'call', name: 'optional.of', args: [lowered] },
  );
  return { kind: 'call', name: unwrap, args: [optionals] };
}

export function checkList(node: SyntaxNode<'list'>, context: CheckContext): Typed {
  const items = node.args.map((item) => checkItem(item, item, context));
  const lowered = lowerItems(items, 'optional.unwrap', (lower) => ({
    kind: 'list',
    items: items.map(lower),
  }));
  return derived(lowered, listOf(unionOfAll(items.map(({ type }) => type))), items);
}

export function checkMap(node: SyntaxNode<'map'>, context: CheckContext): Typed {
  const pairs = node.args.map(
    ([key, value]) => [checkMapKey(key, context), checkItem(value, key, context)] as const,
  );
  const values = pairs.map(([, value]) => value);
  const lowered = lowerItems(values, '@unwrapValues', (lower) => ({
    kind: 'map',
    entries: pairs.map(([key, value]) => [key.lowered, lower(value)]),
  }));
  const key = unionOfAll(pairs.map((pair) => pair[0].type));
  const element = unionOfAll(values.map(({ type }) => type));
  return derived(lowered, { kind: 'map', key, element }, pairs.flat());
}

function checkMapKey(node: ASTNode, context: CheckContext): Typed {
  const key = context.check(node, context);
  if (KEY_KINDS.some((kind) => fits(key.type, kind))) return key;
  const message = `a map key cannot be of type ${formatType(key.type)}`;
  return report(context, node, { message, help: 'use a string, an int, a uint or a bool' });
}
