import { isObject } from '../../../base/json.ts';
import { type Spot, spotOf } from './spots.ts';
import { bothWays, type Definition, loopOf, originsOf, type Term } from './term.ts';

/** A value that is written in a condition or in a Variable. */
export interface Constant {
  readonly value: unknown;
  /** A literal, the place of a document's data, or the list or map that holds it. */
  readonly source: Term | Spot | Constant;
  readonly key?: string | number;
  /** It is the key itself, and not what the map has there. */
  readonly isKey?: boolean;
}

/** A list's items or a map's keys; a list's items or a map's values; what is under one key. */
type Selector = 'member' | 'value' | `.${string}`;

const NONE: readonly Constant[] = [];

export const dataConstant = (value: unknown, source: Spot): Constant => ({ value, source });

export function spotOfConstant({ source, key, isKey }: Constant): Spot {
  if ('node' in source) return spotOf(source);
  if ('input' in source) return source;
  const outer = spotOfConstant(source);
  return { input: outer.input, path: [...outer.path, key as string], onKey: isKey };
}

function select(source: Constant, selector: Selector): Constant[] {
  const { value } = source;
  if (typeof value !== 'object' || value === null) return [];
  if (selector[0] === '.') {
    const name = selector.slice(1);
    const key = Array.isArray(value) ? Number(name) : name;
    return Object.hasOwn(value, key) ? [{ value: Reflect.get(value, key), source, key }] : [];
  }
  if (!isObject(value))
    return (value as unknown[]).map((item, key) => ({ value: item, source, key }));
  const isKey = selector === 'member';
  return Object.keys(value).map((key) => ({ value: isKey ? key : value[key], source, key, isKey }));
}

const selections = new WeakMap<readonly Constant[], Map<Selector, readonly Constant[]>>();

/** It gives the same array each time, by which a rule knows what it has checked. */
function selectAll(constants: readonly Constant[], selector: Selector): readonly Constant[] {
  if (constants.length === 0) return NONE;
  const known = selections.get(constants) ?? new Map<Selector, readonly Constant[]>();
  const selected = known.get(selector) ?? constants.flatMap((one) => select(one, selector));
  selections.set(constants, known.set(selector, selected));
  return selected;
}

function joined(
  terms: readonly Term[],
  find: (term: Term) => readonly Constant[],
): readonly Constant[] {
  if (terms.length === 1) return find(terms[0] as Term);
  const lists = [...new Set(terms.map(find))].filter((list) => list.length > 0);
  return lists.length === 1 ? (lists[0] as readonly Constant[]) : [...new Set(lists.flat())];
}

const computed = new WeakMap<Definition, readonly Constant[]>();

function valueOfVariable(variable: Exclude<Definition, Term>): readonly Constant[] {
  const { compiled, input } = variable;
  const known = computed.get(variable) ?? [
    dataConstant(compiled.value, { input, path: ['value'] }),
  ];
  computed.set(variable, known);
  return known;
}

function ownConstants(term: Term): readonly Constant[] {
  const { node, site, operator } = term;
  if (node.kind === 'literal') return [{ value: node.value, source: term }];
  if (node.kind === 'int' || node.kind === 'uint')
    return [{ value: Number(node.value), source: term }];
  if (node.kind === 'variable') {
    const definition = site.definitionOf(node.name);
    return definition && !('node' in definition) ? valueOfVariable(definition) : NONE;
  }
  if (operator !== 'local' && operator !== 'index' && operator !== 'optionalIndex') return NONE;
  if (!computed.has(term)) computed.set(term, selectedBy(term));
  return computed.get(term) ?? NONE;
}

function selectedBy(term: Term): readonly Constant[] {
  const loop = loopOf(term);
  if (loop) return membersOf(loop.range, loop.part);
  const [operand, key] = term.args;
  if (!operand || !key) return NONE;
  if (!('value' in key.node)) return membersOf(operand, 'value');
  return selectAll(constantsOf(operand), `.${key.node.value}`);
}

/** The written values that a term may have: one for a literal, many for a loop's variable. */
export function constantsOf(term: Term): readonly Constant[] {
  return joined(originsOf(term), ownConstants);
}

/** The value of a term that always has the same one. */
export function soleValueOf(term: Term): unknown {
  const constants = originsOf(term).length === 1 ? constantsOf(term) : NONE;
  return constants.length === 1 ? constants[0]?.value : undefined;
}

/** The written values in a list or a map. */
export function membersOf(term: Term, part: 'member' | 'value' = 'member'): readonly Constant[] {
  return joined(originsOf(term), (origin) => {
    const { node, args } = origin;
    if (node.kind === 'list') return joined(args, constantsOf);
    if (node.kind !== 'map') return selectAll(ownConstants(origin), part);
    return joined(
      args.filter((_, at) => at % 2 === (part === 'value' ? 1 : 0)),
      constantsOf,
    );
  });
}

/** For `==`, `!=` and `in`: each side, with the written values that it is compared with. */
export function comparedValues({ operator, args }: Term): (readonly [Term, readonly Constant[]])[] {
  const [left, right] = args as [Term, Term];
  if (operator === 'in') return [[left, membersOf(right)]];
  if (operator !== '==' && operator !== '!=') return [];
  return [
    [left, constantsOf(right)],
    [right, constantsOf(left)],
  ];
}

/** Each side of a literal comparison, with the written values that are sought in it. */
export function soughtIn(term: Term): (readonly [Term, readonly Constant[]])[] {
  const [left, right] = term.args as [Term, Term];
  switch (term.operator) {
    case 'in':
      return [...comparedValues(term), [right, constantsOf(left)]];
    case 'contains':
    case 'startsWith':
    case 'endsWith':
      return [[left, constantsOf(right)]];
    case 'sets.intersects':
    case 'sets.contains':
      return bothWays(term).map(([subject, other]) => [subject, membersOf(other)]);
    default:
      return comparedValues(term);
  }
}
