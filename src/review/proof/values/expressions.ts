import { optionalIndex } from '../../../cel/access.ts';
import { Frame } from '../../../cel/frame.ts';
import { Linker } from '../../../cel/link.ts';
import { buildMap, isMap, mapKeys } from '../../../cel/values.ts';
import {
  type CallExpression,
  childrenOf,
  type Expression,
  type FieldTest,
  faultsOnWrongType,
  type Macro,
} from '../../../model/policy/expression.ts';
import { jsonKindOf } from '../../../model/policy/json-shape.ts';
import type { ProjectVariables } from '../../../model/snapshot/project-variables.ts';
import { FALSE, type Formula, realTerm, type Term, TRUE } from '../smt/formula.ts';
import { compareValues, contains, equalValues, given } from './comparisons.ts';
import { constantValue, listOfItems, MAX_UNROLLED } from './constants.ts';
import { encodeCall } from './functions.ts';
import { ANY_VALUE, outsideProbes, Unknown } from './unknowns.ts';
import {
  ABSENT,
  boolValue,
  type Case,
  choose,
  ERROR,
  firstOf,
  isFalse,
  isFault,
  isTrue,
  kindIn,
  kindIs,
  type ListValue,
  listValue,
  onBranches,
  optionalValue,
  presentOr,
  type Value,
} from './value.ts';

type Locals = ReadonlyMap<string, Value>;

const NO_LOCALS: Locals = new Map();
const ORDERINGS = { gt: '>', gte: '>=', lt: '<', lte: '<=' } as const;

/** Encodes the expressions of one snapshot, for one state of the request. */
export class ExpressionEncoder {
  readonly #f: Formula;
  readonly #root: Value;
  readonly #variables: ProjectVariables;
  readonly #encodedVariables = new Map<string, Value>();

  /** `root` is the map of all that conditions can read. */
  constructor(f: Formula, root: Value, variables: ProjectVariables) {
    [this.#f, this.#root, this.#variables] = [f, root, variables];
  }

  /** Absent if any key on the way is missing. */
  field(path: readonly string[]): Value {
    return path.reduce((value, key) => entryOf(this.#f, value, key), this.#root);
  }

  encode(node: Expression, locals: Locals = NO_LOCALS): Value {
    const f = this.#f;
    const inner = (child: Expression): Value => this.encode(child, locals);
    switch (node.kind) {
      case 'field':
        return presentOr(f, this.field(node.path), 'error');
      case 'local':
        return locals.get(node.name) ?? ERROR;
      case 'variable':
        return this.#variable(node.name);
      case 'fieldTest':
        return this.#fieldTest(node);
      case 'and':
      case 'or':
        return junction(f, node.kind, node.operands.map(inner));
      case 'not': {
        const operand = inner(node.operand);
        return boolValue(f, isFalse(f, operand), isFault(f, operand));
      }
      case 'conditional': {
        const test = inner(node.test);
        const cases: Case[] = [
          [isTrue(f, test), () => inner(node.whenTrue)],
          [isFalse(f, test), () => inner(node.whenFalse)],
        ];
        return firstOf(f, cases, () => ERROR);
      }
      case 'compare':
        return compareValues(f, node.operator, inner(node.left), inner(node.right));
      case 'index':
      case 'optionalIndex':
      case 'has':
        return onBranches(f, [inner(node.operand), inner(node.key)], ([operand, key]) =>
          access(f, node.kind, operand as Value, key as Value),
        );
      case 'call':
        return this.#call(node, node.args.map(inner));
      case 'macro':
        return this.#macro(node, locals);
      case 'list':
      case 'map':
        return this.#literal(node, locals);
      default:
        return constantValue(f, new Linker().value(node)(new Frame({})));
    }
  }

  #variable(name: string): Value {
    let encoded = this.#encodedVariables.get(name);
    if (!encoded) {
      const { value, expression } = this.#variables.get(name) ?? {};
      encoded = expression
        ? outsideProbes(this.#f, () => this.encode(expression.lowered))
        : constantValue(this.#f, value ?? null);
      this.#encodedVariables.set(name, encoded);
    }
    return encoded;
  }

  #literal(node: Expression, locals: Locals): Value {
    const f = this.#f;
    const parts = childrenOf(node).map((child) => this.encode(child, locals));
    if (parts.every(({ constant }) => constant !== undefined)) {
      const constants = parts.map(({ constant }) => constant);
      if (node.kind === 'list') return constantValue(f, constants);
      const entries = constants.flatMap((key, at) =>
        at % 2 === 0 ? [[key, constants[at + 1]] as const] : [],
      );
      return constantValue(f, buildMap(entries));
    }
    if (node.kind === 'map') return this.#opaque(node, locals);
    const list = listOfItems(
      f,
      f.id(
        'list',
        parts.map(({ id }) => id),
      ),
      parts,
      (part) => part,
    );
    return presentOr(
      f,
      listValue(list),
      'error',
      f.not(f.or(...parts.map((part) => kindIs(part, 'error')))),
    );
  }

  #call({ name }: CallExpression, args: readonly Value[]): Value {
    const f = this.#f;
    const [receiver, fallback] = args as [Value, Value];
    if (name !== 'or' && name !== 'orValue') return encodeCall(f, name, args);
    // The fallback of these two is not evaluated unless it is needed.
    return onBranches(f, [receiver], (values) => {
      const [optional] = values as [Value];
      const held = optional.held?.();
      if (!held) return ERROR;
      const otherwise =
        name === 'or' ? presentOr(f, fallback, 'error', kindIs(fallback, 'optional')) : fallback;
      const result = choose(
        f,
        kindIs(held, 'absent'),
        otherwise,
        name === 'or' ? optional : presentOr(f, held, 'error'),
      );
      return choose(f, kindIs(optional, 'optional'), result, ERROR);
    });
  }

  #fieldTest(node: FieldTest): Value {
    const f = this.#f;
    const { operator, value: wanted } = node;
    const constant = constantValue(f, wanted);
    return onBranches(f, [this.field(node.path)], (values) => {
      const [found] = values as [Value];
      const isThere = f.not(kindIs(found, 'absent'));
      const value = presentOr(f, found, 'error');
      if (operator === 'exists') return boolValue(f, wanted ? isThere : f.not(isThere));
      if (operator === 'eq' || operator === 'ne' || operator === 'in') {
        const holds = isTrue(f, compareValues(f, operator === 'in' ? 'in' : '==', value, constant));
        return boolValue(f, operator === 'ne' ? f.not(holds) : holds);
      }
      const ordering = ORDERINGS[operator as keyof typeof ORDERINGS];
      const result = ordering
        ? compareValues(f, ordering, value, constant)
        : encodeCall(f, operator, [value, constant]);
      const isList = operator === 'contains' ? kindIs(value, 'list') : FALSE;
      const holds = f.or(
        isTrue(f, result),
        given(f, isList, () => contains(f, value, constant)),
      );
      const hasOwnType =
        operator === 'contains' && typeof wanted !== 'string'
          ? FALSE
          : kindIs(value, jsonKindOf(wanted));
      return boolValue(
        f,
        holds,
        faultsOnWrongType(node) ? f.and(isThere, f.not(f.or(hasOwnType, isList))) : FALSE,
      );
    });
  }

  #macro(node: Macro, locals: Locals): Value {
    const f = this.#f;
    const range = this.encode(node.range, locals);
    const body = (item: Value): Value =>
      this.encode(node.body, new Map(locals).set(node.local, item));
    if (node.name === 'bind') return body(range);
    if (!['all', 'exists', 'filter', 'map'].includes(node.name)) return this.#opaque(node, locals);
    const some = (test: (item: Value) => Term): Term =>
      f.or(
        given(f, kindIs(range, 'list'), () => range.list?.some(test) ?? FALSE),
        given(f, kindIs(range, 'map'), () => range.map?.some((key) => test(key)) ?? FALSE),
      );
    const isRange = kindIn(f, range, 'list', 'map');
    if (node.name === 'all' || node.name === 'exists') {
      const decides = node.name === 'exists' ? isTrue : isFalse;
      const isDecided = some((item) => decides(f, body(item)));
      const fails = f.or(
        f.not(isRange),
        f.and(
          f.not(isDecided),
          some((item) => isFault(f, body(item))),
        ),
      );
      return boolValue(f, node.name === 'exists' ? isDecided : f.not(isDecided), fails);
    }
    const id = this.#idOf(node, locals);
    const isFilter = node.name === 'filter';
    const fails = some((item) => (isFilter ? isFault(f, body(item)) : kindIs(body(item), 'error')));
    const list = derivedList(f, id, (test) =>
      some((item) => (isFilter ? f.and(isTrue(f, body(item)), test(item)) : test(body(item)))),
    );
    return presentOr(f, listValue(list), 'error', f.and(isRange, f.not(fails)));
  }

  /** Any result, but the same one for the same expression on the same values. */
  #opaque(node: Expression, locals: Locals): Value {
    const f = this.#f;
    const isCondition = node.kind === 'macro' && node.name === 'exists_one';
    const kinds = isCondition ? (['bool'] as const) : ANY_VALUE.kinds;
    return f.memo(
      ['expression', this.#idOf(node, locals)],
      () => new Unknown(f, { kinds: [...kinds, 'error'] }).value,
    );
  }

  /** The expression with what it reads in place of the names that it reads them by. */
  #idOf(root: Expression, locals: Locals): string {
    const describe = (node: Expression, bound: readonly string[]): unknown => {
      if (node.kind === 'local' && bound.includes(node.name)) return bound.lastIndexOf(node.name);
      if (node.kind === 'macro')
        return [
          node.name,
          describe(node.range, bound),
          describe(node.body, [...bound, node.local]),
        ];
      const children = childrenOf(node);
      if (children.length === 0) return this.encode(node, locals).id;
      const label = node.kind === 'call' ? node.name : node.kind === 'compare' ? node.operator : '';
      return [node.kind, label, children.map((child) => describe(child, bound))];
    };
    return this.#f.id(describe(root, []));
  }
}

function junction(f: Formula, kind: 'and' | 'or', operands: readonly Value[]): Value {
  const decides = kind === 'or' ? isTrue : isFalse;
  const isDecided = f.or(...operands.map((operand) => decides(f, operand)));
  const fails = f.and(f.not(isDecided), f.or(...operands.map((operand) => isFault(f, operand))));
  return boolValue(f, kind === 'or' ? isDecided : f.not(isDecided), fails);
}

/** The result of `filter` or `map`. Its tests are exact, and its size only as far as being empty. */
function derivedList(f: Formula, id: string, some: ListValue['some']): ListValue {
  const size = (): Term => {
    const count = f.memo(['size', id], () => f.integer(1).real);
    return f.choose(
      'Real',
      some(() => TRUE),
      count,
      realTerm(0),
    );
  };
  const at = (index: number): Value => {
    const { value } = f.memo(['item', id, index], () => new Unknown(f, ANY_VALUE));
    return presentOr(f, value, 'absent', f.less(realTerm(index), size()));
  };
  return { id, size, at, some };
}

/** Absent unless it is a map with the key. */
export function entryOf(f: Formula, container: Value, key: string): Value {
  return onBranches(f, [container], (values) => {
    const [value] = values as [Value];
    return value.map ? presentOr(f, value.map.get(key), 'absent', kindIs(value, 'map')) : ABSENT;
  });
}

/** What is under a key or an index, or absent. */
function find(f: Formula, container: Value, key: Value): Value {
  const { constant } = key;
  if (container.constant !== undefined && constant !== undefined) {
    const found = optionalIndex(container.constant, constant);
    return constantValue(f, found).held?.() ?? ERROR;
  }
  if (typeof constant === 'string') return entryOf(f, container, constant);
  const keys =
    container.constant !== undefined && isMap(container.constant)
      ? mapKeys(container.constant)
      : undefined;
  if (keys && keys.length <= MAX_UNROLLED) {
    const cases = keys.map(
      (one): Case => [
        equalValues(f, key, constantValue(f, one)),
        () => find(f, container, constantValue(f, one)),
      ],
    );
    return firstOf(f, cases, () => ABSENT);
  }
  const opaque = (): Value => opaqueEntry(f, container, key);
  const position =
    typeof constant === 'bigint' || Number.isInteger(constant) ? Number(constant) : undefined;
  const inList = (): Value => {
    if (position === undefined) return opaque();
    return position < 0 ? ABSENT : (container.list as ListValue).at(position);
  };
  const inMap = (): Value =>
    constant !== undefined && contains(f, { ...container, is: { map: TRUE } }, key) === FALSE
      ? ABSENT
      : opaque();
  return firstOf(
    f,
    [
      [kindIs(container, 'list'), inList],
      [kindIs(container, 'map'), inMap],
    ],
    () => ABSENT,
  );
}

function access(
  f: Formula,
  form: 'index' | 'optionalIndex' | 'has',
  operand: Value,
  key: Value,
): Value {
  const isOptional = kindIs(operand, 'optional');
  const inHeld = (): Value =>
    onBranches(f, [operand.held?.() as Value], ([held]) => findThrough(f, held as Value, key));
  const found = firstOf(f, [[isOptional, inHeld]], () => find(f, operand, key));
  const fails = f.or(kindIs(operand, 'error'), kindIs(key, 'error'));
  if (form === 'has') return boolValue(f, f.not(kindIs(found, 'absent')), fails);
  const staysOptional = form === 'optionalIndex' ? TRUE : isOptional;
  const result = firstOf(f, [[staysOptional, () => optionalValue(f, found)]], () =>
    presentOr(f, found, 'error'),
  );
  return presentOr(f, result, 'error', f.not(fails));
}

/** An optional may hold another, which the engine looks through too. */
function findThrough(f: Formula, container: Value, key: Value): Value {
  const deeper = (): Value => opaqueEntry(f, container, key);
  return firstOf(f, [[kindIs(container, 'optional'), deeper]], () => find(f, container, key));
}

function opaqueEntry(f: Formula, container: Value, key: Value): Value {
  const domain = { kinds: ['absent', ...ANY_VALUE.kinds] } as const;
  return f.memo(['entry', container.id, key.id], () => new Unknown(f, domain).value);
}
