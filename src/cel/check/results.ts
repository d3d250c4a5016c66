import type { Overload } from '../functions/overload.ts';
import {
  type CelType,
  DYN,
  elementOf,
  INT,
  isNumeric,
  JSON_VALUE,
  listOf,
  optionalOf,
  STRING,
  unionOfAll,
  unionType,
} from './types.ts';

type ResultRule = (types: readonly (CelType | undefined)[]) => CelType;

const sameItems: ResultRule = ([list = DYN]) => listOf(elementOf(list));
const oneItem: ResultRule = ([list = DYN]) => optionalOf(elementOf(list));
const unwrappedItems: ResultRule = ([list = DYN]) => listOf(elementOf(elementOf(list)));
const wrapped: ResultRule = ([value]) => optionalOf(value);

const oneNumber: ResultRule = ([argument = DYN]) => {
  const number = isNumeric(argument) ? argument : elementOf(argument);
  return number.kind === 'json' ? { kind: 'double' } : number;
};

/** For functions whose result has more to it than the kind that their overloads declare. */
const RULES = new Map<string, ResultRule>(
  Object.entries({
    split: () => listOf(STRING),
    value: ([optional = DYN]) => elementOf(optional),
    orValue: ([optional = DYN, other = DYN]) => unionType(elementOf(optional), other),
    or: ([optional = DYN, other = DYN]) => unionType(optional, other),
    'optional.none': wrapped,
    'optional.of': wrapped,
    'optional.ofNonZeroValue': wrapped,
    'optional.unwrap': unwrappedItems,
    unwrapOpt: unwrappedItems,
    first: oneItem,
    last: oneItem,
    slice: sameItems,
    sort: sameItems,
    distinct: sameItems,
    reverse: ([value = DYN]) => (value.kind === 'list' || value.kind === 'string' ? value : DYN),
    flatten: ([list = DYN, depth]) => {
      const item = elementOf(list);
      if (item.kind !== 'list') return listOf(item);
      return listOf(depth ? DYN : elementOf(item));
    },
    'lists.range': () => listOf(INT),
    'math.greatest': oneNumber,
    'math.least': oneNumber,
    'regex.extract': () => optionalOf(STRING),
    'regex.extractAll': () => listOf(STRING),
    'json.decode': () => JSON_VALUE,
    getQuery: () => ({ kind: 'map', key: STRING, element: listOf(STRING) }),
  } satisfies Record<string, ResultRule>),
);

/** The type of a call's result, given the overloads that its arguments may match. */
export function resultType(
  name: string,
  matching: readonly Overload[],
  types: readonly CelType[],
): CelType {
  const rule = RULES.get(name);
  if (rule) return rule(types);
  const [first = DYN, second = DYN] = types;
  const result = unionOfAll(matching.map((each) => ({ kind: each.result }))) ?? DYN;
  if (result.kind === 'list') return listOf(unionType(elementOf(first), elementOf(second)));
  // dyn() is the way to ask for run-time checks, so what is computed from it stays dyn.
  return result.kind === 'mixed' && types.some(({ kind }) => kind === 'dyn') ? DYN : result;
}
