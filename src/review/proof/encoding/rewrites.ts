import { isObject, type Json, type JsonObject } from '../../../base/json.ts';
import { textPathsOf } from '../../../model/policy/policy-reads.ts';
import type { FieldPath } from '../../../model/policy/reads.ts';
import type { CompiledPolicy } from '../../../model/snapshot/snapshot.ts';
import type { ProvedEntry } from '../report.ts';
import { FALSE, type Formula, realTerm, type Term, TRUE } from '../smt/formula.ts';
import { equalValues, given } from '../values/comparisons.ts';
import { constantValue, digestOf } from '../values/constants.ts';
import { entryOf } from '../values/expressions.ts';
import { ANY_JSON, Unknown } from '../values/unknowns.ts';
import {
  ABSENT,
  choose,
  kindIs,
  mapValue,
  onBranches,
  textConstant,
  type Value,
} from '../values/value.ts';
import type { RequestFields } from './request.ts';

type Rewrite = (value: Value) => Value;

/** The request after a `modify` or a `mask`, which changes it only where `acts` holds. */
export function rewritten(
  f: Formula,
  fields: RequestFields,
  policy: CompiledPolicy,
  entry: ProvedEntry,
  acts: Term,
): RequestFields {
  const { action, check } = policy;
  let rewrites: [string, Rewrite][] = [];
  if (action.type === 'modify') rewrites = modifications(f, action.set, entry);
  if (action.type === 'mask' && check?.type === 'pii') {
    const mask = digestOf(check);
    rewrites = fieldsAt(fields, textPathsOf(check.fields, { entry, policy })).map(
      ([name, rest]) => [
        name,
        (value) =>
          // A body is masked as text, which may turn a number into a string.
          name === 'request.body'
            ? f.memo(['masked', mask, value.id], () => new Unknown(f, ANY_JSON).value)
            : masked(f, value, rest, mask),
      ],
    );
  }
  if (rewrites.length === 0 || acts === FALSE) return fields;
  const changed = new Map(fields);
  for (const [name, rewrite] of rewrites) {
    changed.set(
      name,
      onBranches(f, [changed.get(name) as Value], ([value]) => rewrite(value as Value)),
    );
  }
  return chooseFields(f, acts, changed, fields);
}

export function chooseFields(
  f: Formula,
  test: Term,
  whenTrue: RequestFields,
  whenFalse: RequestFields,
): RequestFields {
  return new Map(
    Array.from(whenTrue, ([name, value]) => [
      name,
      choose(f, test, value, whenFalse.get(name) as Value),
    ]),
  );
}

/** The fields that the paths lead to or through, each with the rest of its path. */
export function fieldsAt(
  fields: RequestFields,
  paths: readonly FieldPath[],
): [name: string, rest: FieldPath][] {
  return paths.flatMap((path) =>
    [...fields.keys()].flatMap((name): [string, FieldPath][] => {
      const own = name.split('.');
      const overlaps = own.every((key, at) => at >= path.length || key === path[at]);
      return overlaps ? [[name, path.slice(own.length)]] : [];
    }),
  );
}

function modifications(f: Formula, set: JsonObject, entry: ProvedEntry): [string, Rewrite][] {
  const changes = entry === 'dispatch' ? { payload: set } : set;
  const prefix = { enforce: '', dispatch: 'action.', gateway: 'request.' }[entry];
  return Object.entries(changes).map(([name, change]) => [
    prefix + name,
    (value) => {
      const result = merged(f, value, change, entry === 'gateway');
      // Any other body is empty, and stays so, or makes the action fault.
      return name === 'body' ? choose(f, kindIs(value, 'map'), result, value) : result;
    },
  ]);
}

/** Maps merge at every depth, and anything else is replaced. */
function merged(f: Formula, target: Value, change: Json, nullRemoves: boolean): Value {
  if (change === null && nullRemoves) return ABSENT;
  if (!isObject(change)) return constantValue(f, change);
  const keys = Object.keys(change);
  const get = (key: string): Value =>
    Object.hasOwn(change, key)
      ? onBranches(f, [entryOf(f, target, key)], ([inner]) =>
          merged(f, inner as Value, change[key] as Json, nullRemoves),
        )
      : entryOf(f, target, key);
  const [isMap, { map }] = [kindIs(target, 'map'), target];
  const count = (value: Value): Term =>
    f.choose('Real', kindIs(value, 'absent'), realTerm(0), realTerm(1));
  const isChanged = (key: Value): Term =>
    f.or(...keys.map((one) => equalValues(f, key, textConstant(f, one))));
  return mapValue({
    id: f.id('merged', target.id, digestOf(change)),
    get,
    size: () =>
      f.apply(
        'Real',
        '+',
        realTerm(0),
        f.choose('Real', isMap, map?.size() ?? realTerm(0), realTerm(0)),
        ...keys.map((key) => f.apply('Real', '-', count(get(key)), count(entryOf(f, target, key)))),
      ),
    some: (test) =>
      f.or(
        ...keys.map((key) =>
          given(f, f.not(kindIs(get(key), 'absent')), () => test(textConstant(f, key), get(key))),
        ),
        given(
          f,
          isMap,
          () => map?.some((key, value) => f.and(f.not(isChanged(key)), test(key, value))) ?? FALSE,
        ),
      ),
  });
}

/** Every string at the path becomes an unknown one, and nothing else changes. */
function masked(f: Formula, value: Value, path: FieldPath, mask: string): Value {
  if (value.choice) return onBranches(f, [value], ([one]) => masked(f, one as Value, path, mask));
  const { is, bool, number, string, list, map } = value;
  if (!string && !list && !map && !is.other) return value;
  const id = f.id('masked', mask, path, value.id);
  const [next, ...rest] = path;
  // What is found in a text depends on the key that it has.
  const below = (key: Value, inner: Value): Value => {
    const isOnPath = next === undefined ? TRUE : equalValues(f, key, textConstant(f, next));
    if (isOnPath === FALSE) return inner;
    return choose(f, isOnPath, masked(f, inner, rest, f.id(mask, key.id)), inner);
  };
  const newText = (): Term => {
    const text = f.declare('Text');
    f.prefer('plausible', f.equal(text, string as Term));
    return text;
  };
  return {
    id,
    is,
    bool,
    number,
    string: string && next === undefined ? f.memo(['text of', id], newText) : string,
    list: list && {
      id,
      size: () => list.size(),
      at: (index) => masked(f, list.at(index), path, mask),
      some: (test) => list.some((item) => test(masked(f, item, path, mask))),
    },
    map: map && {
      id,
      size: () => map.size(),
      get: (key) => below(textConstant(f, key), map.get(key)),
      some: (test) => map.some((key, inner) => test(key, below(key, inner))),
    },
  };
}
