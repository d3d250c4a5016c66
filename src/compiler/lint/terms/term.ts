// A condition as a tree in which a structured test looks like the same test in CEL, and in which
// a variable or a macro's local leads to what it stands for.

import type { JsonScalar } from '../../../base/json.ts';
import { childrenOf, type Expression, OPERATOR_SYMBOLS } from '../../../model/policy/expression.ts';
import type { PlacedCondition } from '../../../model/snapshot/conditions.ts';
import type { CompiledVariable } from '../../../model/snapshot/snapshot.ts';
import type { Declared, InputDocument } from '../../finding.ts';

/** The expression of a Variable, or the Variable itself if it has a value. */
export type Definition = Term | Declared<CompiledVariable>;

export interface TermSite {
  readonly placed: PlacedCondition;
  readonly input: InputDocument;
  readonly definitionOf: (name: string) => Definition | undefined;
}

export interface Term {
  readonly node: Expression;
  /** The name of a function or macro, a comparison as CEL spells it, or else the node's kind. */
  readonly operator: string;
  /** A method's receiver is first. A structured test has its field, and then its value. */
  args: readonly Term[];
  readonly parent: Term | undefined;
  readonly site: TermSite;
  origins: readonly Term[] | undefined;
}

const NONE: readonly never[] = [];

const CEL_OPERATORS: Readonly<Record<string, string>> = {
  ...OPERATOR_SYMBOLS,
  exists: 'isPresent',
};

export const ORDERINGS: ReadonlySet<string> = new Set(['<', '<=', '>', '>=']);
export const EQUALITIES: ReadonlySet<string> = new Set(['==', '!=']);
export const TEXT_TESTS: ReadonlySet<string> = new Set([
  'contains',
  'startsWith',
  'endsWith',
  'matches',
]);

export const isStructured = ({ node }: Term): boolean => node.kind === 'fieldTest';

function operatorOf(node: Expression): string {
  if (node.kind === 'fieldTest') return CEL_OPERATORS[node.operator] ?? node.operator;
  if (node.kind === 'compare') return node.operator;
  if (node.kind === 'call' || node.kind === 'macro') return node.name;
  // `int` and `type` are functions too.
  return 'value' in node ? 'literal' : node.kind;
}

export function buildTerm(
  site: TermSite,
  node: Expression = site.placed.condition.lowered,
  parent?: Term,
): Term {
  const operator = operatorOf(node);
  const term: Term = { node, operator, args: NONE, parent, site, origins: undefined };
  const children: readonly Expression[] =
    node.kind === 'fieldTest'
      ? [
          { kind: 'field', path: node.path },
          { kind: 'literal', value: node.value as JsonScalar },
        ]
      : childrenOf(node);
  if (children.length > 0) term.args = children.map((child) => buildTerm(site, child, term));
  return term;
}

export function someTerm(term: Term, test: (term: Term) => boolean): boolean {
  return test(term) || term.args.some((arg) => someTerm(arg, test));
}

/** The two sides of a comparison, either way round. */
export function bothWays({ args }: Term): (readonly [Term, Term])[] {
  const [left, right] = args as [Term, Term];
  return [
    [left, right],
    [right, left],
  ];
}

/** The macro that declares a local. */
export function macroOf(local: Term): Term | undefined {
  if (local.node.kind !== 'local') return undefined;
  for (let inner = local; inner.parent; inner = inner.parent) {
    const { node, args } = inner.parent;
    const declares = node.kind === 'macro' && node.local === local.node.name;
    if (declares && args[1] === inner) return inner.parent;
  }
  return undefined;
}

/** If the term is a loop's variable: what is looped over, and whether it is a map's value. */
export function loopOf(term: Term): { range: Term; part: 'member' | 'value' } | undefined {
  const [operand, key] = term.args;
  const range = macroOf(term.operator === 'index' && operand ? operand : term)?.args[0];
  if (!range) return undefined;
  if (range.operator !== '@pairs') return operand ? undefined : { range, part: 'member' };
  const isValue = key?.node.kind === 'int' && key.node.value === '1';
  return isValue ? { range: range.args[0] as Term, part: 'value' } : undefined;
}

function expressionOf({ node, site }: Term): Term | undefined {
  const definition = node.kind === 'variable' ? site.definitionOf(node.name) : undefined;
  return definition && 'node' in definition ? definition : undefined;
}

function passedOn(term: Term): readonly Term[] {
  switch (term.operator) {
    case 'variable': {
      const expression = expressionOf(term);
      return expression ? [expression] : NONE;
    }
    case 'local': {
      const macro = macroOf(term);
      return macro && /^(bind|opt)/.test(macro.operator) ? macro.args.slice(0, 1) : NONE;
    }
    case 'bind':
    case 'conditional':
      return term.args.slice(1);
    case 'or':
      return term.node.kind === 'call' ? term.args : NONE;
    case 'orValue':
    case 'value':
    case 'dyn':
      return term.args;
    default:
      return NONE;
  }
}

/** The terms whose value this one may have, past variables, bindings, fallbacks and `?:`. */
export function originsOf(term: Term): readonly Term[] {
  if (!term.origins) {
    const inner = passedOn(term);
    term.origins = inner.length === 0 ? [term] : [...new Set(inner.flatMap(originsOf))];
  }
  return term.origins;
}

export function soleOriginOf(term: Term): Term {
  const origins = originsOf(term);
  return origins.length === 1 ? (origins[0] as Term) : term;
}

export interface Reached {
  readonly term: Term;
  /** 1 if its being true helps the condition to be true, -1 if its being false does, else 0. */
  readonly polarity: number;
  /** The term itself, or the read of the variable that it is in. */
  readonly shownAt: Term;
}

function polarityOfArg({ operator, node }: Term, at: number, own: number): number {
  if (node.kind === 'and' || node.kind === 'or') return own;
  if (operator === 'not') return -own;
  return at > 0 && ['conditional', 'exists', 'all', 'bind'].includes(operator) ? own : 0;
}

/** Every term that has arguments, in a condition and in the variables that it reads. */
export function reachedFrom(root: Term): Reached[] {
  const reached: Reached[] = [];
  let entered: Set<string> | undefined;
  const visit = (term: Term, polarity: number, via: Term | undefined): void => {
    const { node, args } = term;
    if (args.length > 0) reached.push({ term, polarity, shownAt: via ?? term });
    for (let at = 0; at < args.length; at++)
      visit(args[at] as Term, polarityOfArg(term, at, polarity), via);
    if (node.kind !== 'variable') return;
    const [expression, key] = [expressionOf(term), `${polarity} ${node.name}`];
    entered ??= new Set();
    if (!expression || entered.has(key)) return;
    entered.add(key);
    visit(expression, polarity, via ?? term);
  };
  visit(root, 1, undefined);
  return reached;
}

/** The operands of `&&`, `||` and `!`, however they nest. */
function clausesOf(term: Term): Term[] {
  const isLogic = ['and', 'or', 'not'].includes(term.node.kind);
  return isLogic ? term.args.flatMap(clausesOf) : [term];
}

function sortsItems(clause: Term): boolean {
  const has = (...operators: string[]): boolean =>
    someTerm(clause, ({ operator }) => operators.includes(operator));
  return has('isIP', 'isCIDR', 'isURL', 'type') || (has('local') && !has('field'));
}

/** Whether another test, such as `isCIDR(x)`, may keep some items of a loop from reaching a term. */
export function isBehindItemTest(term: Term): boolean {
  const { parent } = term;
  if (!parent) return false;
  const { kind } = parent.node;
  const isJunction = kind === 'and' || kind === 'or';
  const others = parent.args.filter(
    (arg, at) => arg !== term && (isJunction || (kind === 'conditional' && at === 0)),
  );
  return others.flatMap(clausesOf).some(sortsItems) || isBehindItemTest(parent);
}
