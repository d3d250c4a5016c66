import { LOWERED_FUNCTIONS } from '../../../cel/functions/functions.ts';
import { type JsonKind, jsonKindOf } from '../../../model/policy/json-shape.ts';
import { comparedValues, constantsOf } from '../terms/constants.ts';
import { fieldsOf } from '../terms/fields.ts';
import { bothWays, isStructured, ORDERINGS, type Term } from '../terms/term.ts';

/** A place that gives the meant result only for some kinds of value. */
export interface TypedUse {
  readonly operand: Term;
  readonly kinds: readonly JsonKind[];
  /** What the enclosing test gives for another kind. */
  readonly otherwise: 'fault' | boolean;
  /** The number or boolean that it is tested against for equality. */
  readonly equalTo?: unknown;
}

const COLLECTION: readonly JsonKind[] = ['list', 'map'];
const LOOPS = new Set(['all', 'exists', 'exists_one', 'filter', 'map', 'sortBy']);
const JSON_KINDS: readonly JsonKind[] = ['bool', 'double', 'string', 'list', 'map'];

/** Whoever converts a value has thought of its type. */
const CONVERSIONS = new Set(['int', 'uint', 'double', 'string', 'bool', 'timestamp', 'duration']);

const faulting = (operand: Term, kinds: readonly JsonKind[]): TypedUse => ({
  operand,
  kinds,
  otherwise: 'fault',
});

/** A number, unless what it is compared with or added to shows otherwise. */
function kindBeside(other: Term): JsonKind {
  if (other.node.kind === 'list') return 'list';
  const [constant] = constantsOf(other);
  return constant && constant.value !== null ? jsonKindOf(constant.value) : 'double';
}

function usesInEquality(term: Term): TypedUse[] {
  return comparedValues(term).flatMap(([operand, constants]) => {
    const equalTo = constants[0]?.value;
    const type = typeof equalTo;
    if ((type !== 'number' && type !== 'boolean') || fieldsOf(operand).length === 0) return [];
    if (constants.some(({ value }) => typeof value !== type)) return [];
    return [{ operand, kinds: [jsonKindOf(equalTo)], otherwise: term.operator === '!=', equalTo }];
  });
}

function usesInCall({ operator, args }: Term): TypedUse[] {
  if (CONVERSIONS.has(operator)) return [];
  return args.flatMap((operand, at) => {
    if (fieldsOf(operand).length === 0) return [];
    const taken = (LOWERED_FUNCTIONS.get(operator) ?? []).map(({ parameters }) => parameters[at]);
    const kinds = JSON_KINDS.filter((kind) => taken.some((one) => one === kind));
    return kinds.length === 0 || taken.includes('any') ? [] : [faulting(operand, kinds)];
  });
}

/** The uses that a term makes of its own arguments. */
export function typedUsesIn(term: Term): TypedUse[] {
  const { node, operator, args } = term;
  const [first, second] = args as [Term, Term];
  if (operator === '==' || operator === '!=') return usesInEquality(term);
  if (operator === 'in')
    return isStructured(term)
      ? usesInEquality(term)
      : [faulting(second, COLLECTION), ...usesInEquality(term)];
  if (node.kind === 'fieldTest') {
    if (node.operator === 'exists') return [];
    const own = jsonKindOf(node.value);
    const kinds: JsonKind[] =
      operator !== 'contains' ? [own] : own === 'string' ? [own, 'list'] : ['list'];
    return [{ operand: first, kinds, otherwise: false }];
  }
  if (ORDERINGS.has(operator) || (/^[-+*/]$/.test(operator) && second)) {
    return bothWays(term).map(([operand, other]) => faulting(operand, [kindBeside(other)]));
  }
  if (node.kind === 'call') return usesInCall(term);
  if (node.kind === 'and' || node.kind === 'or' || node.kind === 'not')
    return args.map((operand) => faulting(operand, ['bool']));
  if (node.kind === 'conditional') return [faulting(first, ['bool'])];
  return node.kind === 'macro' && LOOPS.has(operator) ? [faulting(first, COLLECTION)] : [];
}
