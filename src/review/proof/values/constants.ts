import { hash } from 'node:crypto';
import { CelError } from '../../../cel/error.ts';
import { SECOND } from '../../../cel/time.ts';
import {
  Duration,
  isMap,
  kindOf,
  mapGet,
  mapKeys,
  Optional,
  Timestamp,
} from '../../../cel/values.ts';
import { boolTerm, type Formula, realTerm, type Term, TRUE } from '../smt/formula.ts';
import { ANY_VALUE, probe } from './unknowns.ts';
import {
  ABSENT,
  ERROR,
  type Kind,
  type ListValue,
  type MapValue,
  textConstant,
  type Value,
} from './value.ts';

/** A test of a longer constant list or map is opaque. `in` has a way of its own for those. */
export const MAX_UNROLLED = 200;

const digests = new WeakMap<object, string>();

/** The same only for equal values of the same type. */
export function digestOf(value: unknown): string {
  if (typeof value !== 'object' || value === null)
    return `${typeof value} ${Object.is(value, -0) ? '-0' : JSON.stringify(String(value))}`;
  let digest = digests.get(value);
  if (digest === undefined) {
    let parts: unknown[] = Object.entries(value).flat();
    if (Array.isArray(value)) parts = value;
    else if (value instanceof Map) parts = [...value.values()];
    else if (value instanceof URL) parts = [value.href];
    digest = hash('sha256', `${kindOf(value)} ${parts.map(digestOf).join()}`, 'base64');
    digests.set(value, digest);
  }
  return digest;
}

export function constantValue(f: Formula, constant: unknown): Value {
  if (constant instanceof CelError) return ERROR;
  if (typeof constant === 'string') return textConstant(f, constant);
  const id = f.id('constant', digestOf(constant));
  const of = (kind: Kind, parts: Partial<Value> = {}): Value => ({
    id,
    is: { [kind]: TRUE },
    constant,
    ...parts,
  });
  if (constant === null) return of('null');
  if (typeof constant === 'boolean') return of('bool', { bool: boolTerm(constant) });
  if (typeof constant === 'number' || typeof constant === 'bigint') {
    // From here on, ints and doubles do not compare as the numbers that they stand for.
    if (!(Math.abs(Number(constant)) <= Number.MAX_SAFE_INTEGER)) return of('other');
    const magnitude = Math.abs(Number(constant));
    return of(typeof constant === 'number' ? 'double' : 'int', {
      number: realTerm(constant),
      magnitude,
    });
  }
  if (constant instanceof Timestamp || constant instanceof Duration) {
    return of(constant.kind, { number: realTerm(constant.value, SECOND) });
  }
  if (constant instanceof Optional) {
    return of('optional', {
      held: () => (constant.value === undefined ? ABSENT : constantValue(f, constant.value)),
    });
  }
  if (Array.isArray(constant)) {
    return of('list', { list: listOfItems(f, id, constant, (item) => constantValue(f, item)) });
  }
  return isMap(constant) ? of('map', { map: constantMap(f, id, constant) }) : of('other');
}

/** An unknown answer, which is the same for the same test of the same list. */
function openTest(f: Formula, id: string, test: (item: Value) => Term): Term {
  const key = probe(f, 'constant', ANY_VALUE, (item) => test(item.value));
  return f.memo(['some', id, key], () => f.declare('Bool'));
}

export function listOfItems<Item>(
  f: Formula,
  id: string,
  items: readonly Item[],
  toValue: (item: Item) => Value,
): ListValue {
  return {
    id,
    size: () => realTerm(items.length),
    at: (index) => (index < items.length ? toValue(items[index] as Item) : ABSENT),
    some: (test) =>
      items.length > MAX_UNROLLED
        ? openTest(f, id, test)
        : f.or(...items.map((item) => test(toValue(item)))),
  };
}

function constantMap(f: Formula, id: string, map: Parameters<typeof mapKeys>[0]): MapValue {
  const at = (key: unknown): Value =>
    mapGet(map, key) === undefined ? ABSENT : constantValue(f, mapGet(map, key));
  return {
    id,
    size: () => realTerm(mapKeys(map).length),
    get: at,
    some: (test) => {
      const keys = mapKeys(map);
      if (keys.length <= MAX_UNROLLED)
        return f.or(...keys.map((key) => test(constantValue(f, key), at(key))));
      return openTest(f, id, (key) =>
        probe(f, 'constant', ANY_VALUE, (item) => test(key, item.value)),
      );
    },
  };
}

/** A map whose keys are known, such as the variable `tool`. */
export function mapOfFields(f: Formula, fields: ReadonlyMap<string, Value>): Value {
  const id = f.id(
    'fields',
    Array.from(fields, ([key, value]) => [key, value.id]),
  );
  const map: MapValue = {
    id,
    size: () => realTerm(fields.size),
    get: (key) => fields.get(key) ?? ABSENT,
    some: (test) =>
      f.or(...Array.from(fields, ([key, value]) => test(textConstant(f, key), value))),
  };
  return { id, is: { map: TRUE }, map };
}
