// Fixes every unknown of a formula to its value in one request. What the encoder then allows a
// condition to give can be held against what the engine gives.

import { CelError } from '../../../src/cel/error.ts';
import { Frame } from '../../../src/cel/frame.ts';
import { Linker } from '../../../src/cel/link.ts';
import { ProjectVariables } from '../../../src/model/snapshot/project-variables.ts';
import { boolTerm, Formula, realTerm } from '../../../src/review/proof/smt/formula.ts';
import { isEncodable, TextFacts } from '../../../src/review/proof/smt/text-lists.ts';
import { mapOfFields } from '../../../src/review/proof/values/constants.ts';
import { ExpressionEncoder } from '../../../src/review/proof/values/expressions.ts';
import { OpaqueOperations } from '../../../src/review/proof/values/opaque.ts';
import { ANY_JSON, Unknown } from '../../../src/review/proof/values/unknowns.ts';
import {
  isFalse,
  isFault,
  isTrue,
  kindIs,
  numberValue,
} from '../../../src/review/proof/values/value.ts';

const KEYS_READ = ['a', 'b', 'ab', 's', 'n', 'l', 'm'];

function pin(f, value, json) {
  const is = (kind, ...facts) => f.and(kindIs(value, kind), ...facts);
  if (json === undefined) return is('absent');
  if (json === null) return is('null');
  if (typeof json === 'boolean') return is('bool', f.equal(value.bool, boolTerm(json)));
  if (typeof json === 'number') return is('double', f.equal(value.number, realTerm(json)));
  if (typeof json === 'string')
    return isEncodable(json)
      ? is('string', TextFacts.of(f, value.string).equals(json))
      : is('string');
  if (Array.isArray(json)) {
    const items = json.map((item, at) => pin(f, value.list.at(at), item));
    return is('list', f.equal(value.list.size(), realTerm(json.length)), ...items);
  }
  const keys = Object.keys(json);
  const entries = [...new Set([...keys, ...KEYS_READ])].map((key) =>
    pin(f, value.map.get(key), json[key]),
  );
  return is('map', f.equal(value.map.size(), realTerm(keys.length)), ...entries);
}

/** For each policy, a term that says that its `when` gives what it gives in the engine. */
export function agreementsOf(f, { content }, fields, values) {
  const variables = new ProjectVariables(content.variables);
  const encoder = new ExpressionEncoder(f, mapOfFields(f, fields), variables);
  const linker = new Linker(variables);
  return content.policies.map(({ when: { lowered } }) => {
    const real = linker.condition(lowered)(new Frame(values));
    const says = real instanceof CelError ? isFault : real ? isTrue : isFalse;
    return says(f, encoder.encode(lowered));
  });
}

/** A formula in which the variables have these values. */
export function pinnedFormula(snapshot, { now = 0n, ...values }, known = new Map()) {
  const f = new Formula();
  OpaqueOperations.of(f).use(known);
  const clock = f.integer(0).real;
  f.assert(f.equal(clock, realTerm(now)));
  const fields = new Map([['now', numberValue(f, 'int', clock, 2 ** 38)]]);
  for (const [name, json] of Object.entries(values)) {
    fields.set(name, new Unknown(f, ANY_JSON).value);
    f.assert(pin(f, fields.get(name), json));
  }
  return { f, agreements: agreementsOf(f, snapshot, fields, { now, ...values }) };
}
