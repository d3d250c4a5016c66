import { CelError } from '../../../cel/error.ts';
import { SECOND } from '../../../cel/time.ts';
import { Duration, Timestamp } from '../../../cel/values.ts';
import { FALSE, type Formula, type Term } from '../smt/formula.ts';
import type { Model } from '../smt/solver.ts';
import { isEncodable, TextFacts } from '../smt/text-lists.ts';
import { constantValue, digestOf } from './constants.ts';
import { guessInputs } from './guesses.ts';
import { type Domain, Unknown } from './unknowns.ts';
import { type Derivation, KINDS, type Kind, kindIs, type Value } from './value.ts';

const SCALARS: readonly Kind[] = ['bool', 'double', 'int', 'string', 'timestamp', 'duration'];
const MAX_FACTS = 1000;
const MAX_ITEMS = 8;

interface Fact {
  readonly inputs: readonly unknown[];
  /** Several if an input is zero, since a formula cannot tell that from -0. */
  readonly results: readonly unknown[];
}

/** What opaque operations really gave for some inputs. It is kept from one formula to the next. */
export type KnownResults = Map<string, Map<string, Fact>>;

interface Operation {
  readonly derivation: Derivation;
  readonly result: Value;
  /** These read a model. */
  readonly readInputs: readonly Reader[];
  readonly readResult: Reader;
}

type Reader = (model: Model) => unknown;

/** The operations of one formula that have no exact form. */
export class OpaqueOperations {
  readonly #f: Formula;
  readonly #operations: Operation[] = [];
  #known: KnownResults = new Map();

  static of(f: Formula): OpaqueOperations {
    return f.memo(['opaque'], () => new OpaqueOperations(f));
  }

  private constructor(f: Formula) {
    this.#f = f;
  }

  /** Call it once, before anything is encoded. */
  use(known: KnownResults): void {
    this.#known = known;
  }

  /** Any value of the domain, but the same one for the same operation on the same arguments. */
  apply(
    name: string,
    args: readonly Value[],
    domain: Domain,
    run: (args: unknown[]) => unknown,
  ): Value {
    const f = this.#f;
    return f.memo(['opaque', name, args.map(({ id }) => id)], () => {
      const derivation = derive(name, args, run);
      const result = { ...new Unknown(f, domain).value, derivation };
      const readInputs = derivation.inputs.map((input) => readerOf(f, input));
      this.#operations.push({ derivation, result, readInputs, readResult: readerOf(f, result) });
      this.#addFacts(derivation, result);
      return result;
    });
  }

  #addFacts({ key, inputs }: Derivation, result: Value): void {
    const f = this.#f;
    const tried = Array.from(this.#known.get(key)?.values() ?? [], (fact) => {
      const premise = f.and(...inputs.map((input, at) => isExactly(f, input, fact.inputs[at])));
      const outcome = f.or(...fact.results.map((one) => isLike(f, result, one)));
      // A result outside the domain comes of inputs for which the caller does not use this one.
      if (outcome !== FALSE) f.assert(f.implies(premise, outcome));
      return premise;
    });
    const isUnused = inputs.map((input) =>
      f.not(f.or(...SCALARS.map((kind) => kindIs(input, kind)))),
    );
    if (tried.length > 0) f.prefer('tried', f.or(...tried, ...isUnused));
  }

  /** Runs each operation on the model's inputs, and on guesses. False if nothing was new. */
  learnFrom(model: Model): boolean {
    let hasLearnt = false;
    for (const { derivation, readInputs, readResult } of this.#operations) {
      const inputs = readInputs.map((read) => read(model));
      if (inputs.includes(undefined)) continue;
      const facts = this.#known.get(derivation.key) ?? new Map<string, Fact>();
      this.#known.set(derivation.key, facts);
      for (const guess of [inputs, ...guessInputs(inputs, readResult(model), derivation)]) {
        const text = digestOf(guess);
        if (facts.has(text) || facts.size >= MAX_FACTS) continue;
        facts.set(text, {
          inputs: guess,
          results: withSignedZeros(guess).map(derivation.evaluate),
        });
        hasLearnt = true;
      }
    }
    return hasLearnt;
  }
}

function withSignedZeros(inputs: readonly unknown[]): (readonly unknown[])[] {
  return inputs.reduce<(readonly unknown[])[]>(
    (all, input, at) =>
      input === 0 ? all.flatMap((one) => [one.with(at, 0), one.with(at, -0)]) : all,
    [inputs],
  );
}

/** An operation on the result of another counts as one operation on the first one's inputs. */
function derive(
  name: string,
  args: readonly Value[],
  run: (args: unknown[]) => unknown,
): Derivation {
  const parts = args.map((arg): Derivation => {
    if (arg.derivation) return arg.derivation;
    if (arg.constant === undefined)
      return { key: '_', inputs: [arg], constants: [], evaluate: ([input]) => input };
    return {
      key: digestOf(arg.constant),
      inputs: [],
      constants: [arg.constant],
      evaluate: () => arg.constant,
    };
  });
  return {
    key: `${name}(${parts.map(({ key }) => key).join()})`,
    inputs: parts.flatMap(({ inputs }) => inputs),
    constants: parts.flatMap(({ constants }) => constants),
    evaluate: (inputs) => {
      const rest = [...inputs];
      const values = parts.map((part) => part.evaluate(rest.splice(0, part.inputs.length)));
      return values.find((value) => value instanceof CelError) ?? run(values);
    },
  };
}

/** Gives the CEL value that a model has for a scalar, and undefined for anything else. */
function readerOf(f: Formula, value: Value): Reader {
  const kinds = SCALARS.filter((kind) => value.is[kind]).map(
    (kind) => [kind, f.watch('Bool', kindIs(value, kind))] as const,
  );
  const bool = value.bool && f.watch('Bool', value.bool);
  const number = value.number && f.watch('Real', value.number);
  const string = value.string && f.watch('Text', value.string);
  return (model) => {
    const [kind] = kinds.find(([, holds]) => model.bool(holds)) ?? [];
    if (kind === 'bool') return model.bool(bool as Term);
    if (kind === 'string')
      return isEncodable(model.string(string as Term)) ? model.string(string as Term) : undefined;
    const amount = kind && model.number(number as Term);
    if (amount === undefined || !(Math.abs(amount) <= Number.MAX_SAFE_INTEGER)) return undefined;
    if (kind === 'double') return amount;
    const whole = BigInt(Math.round(amount));
    if (kind === 'int') return whole;
    return kind === 'timestamp' ? new Timestamp(whole * SECOND) : new Duration(whole * SECOND);
  };
}

/** True only if the value is this scalar. */
function isExactly(f: Formula, value: Value, scalar: unknown): Term {
  const other = constantValue(f, scalar);
  const kind = SCALARS.find((one) => other.is[one]);
  if (!kind || !value.is[kind]) return FALSE;
  if (kind === 'string')
    return f.and(
      kindIs(value, kind),
      TextFacts.of(f, value.string as Term).equals(scalar as string),
    );
  const part = kind === 'bool' ? 'bool' : 'number';
  return f.and(kindIs(value, kind), f.equal(value[part] as Term, other[part] as Term));
}

/** True at least if the value is this one. */
function isLike(f: Formula, value: Value, actual: unknown): Term {
  const other = constantValue(f, actual);
  const kind = KINDS.find((one) => other.is[one]) as Kind;
  if (SCALARS.includes(kind)) return isExactly(f, value, actual);
  if (kind === 'other') return f.not(kindIs(value, 'error'));
  const { list } = value;
  if (!list || !Array.isArray(actual)) return kindIs(value, kind);
  const items = actual.slice(0, MAX_ITEMS).map((item, at) => isLike(f, list.at(at), item));
  return f.and(kindIs(value, 'list'), f.equal(list.size(), other.list?.size() as Term), ...items);
}
