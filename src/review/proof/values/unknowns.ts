import { type Json, setOwn } from '../../../base/json.ts';
import { FALSE, type Formula, realTerm, type Term, TRUE } from '../smt/formula.ts';
import type { Model } from '../smt/solver.ts';
import { TextFacts } from '../smt/text-lists.ts';
import {
  type Kind,
  kindIs,
  type ListValue,
  type MapValue,
  presentOr,
  textConstant,
  type Value,
} from './value.ts';

/** What an unknown can be. */
export interface Domain {
  readonly kinds: readonly Kind[];
  /** Of a list's items, a map's values, or what an optional holds. */
  readonly inner?: () => Domain;
  /** Of a map that has exactly these keys. */
  readonly fields?: Readonly<Record<string, Domain>>;
}

export const ANY_JSON: Domain = {
  kinds: ['null', 'bool', 'double', 'string', 'list', 'map'],
  inner: () => ANY_JSON,
};

export const ANY_VALUE: Domain = {
  kinds: [...ANY_JSON.kinds, 'int', 'nan', 'timestamp', 'duration', 'optional', 'other'],
  inner: () => ANY_VALUE,
};

const TEXT_KEY: Domain = { kinds: ['string'] };
const ANY_KEY: Domain = { kinds: ['string', 'int', 'bool', 'other'] };

const NUMERIC: readonly Kind[] = ['double', 'int', 'timestamp', 'duration'];
const mayBeAbsent = (domain: Domain): Domain => ({ ...domain, kinds: ['absent', ...domain.kinds] });

/** Past these, a test of a list is left open, which allows more and so is safe. */
const MAX_TESTS = 48;
const MAX_NESTED_TESTS = 10;
const MAX_POSITION = 16;
/** An example has no longer list. */
const MAX_ITEMS = 20_000;

/** A part of a request, or an opaque result. Its own parts become unknowns when they are read. */
export class Unknown {
  readonly value: Value;
  readonly #kinds: readonly Kind[];
  /** Its kind is the first that is not passed over. Z3 is far quicker with these than an int. */
  readonly #passes: readonly Term[];
  readonly #number: Term | undefined;
  readonly #list: UnknownList | undefined;
  readonly #map: UnknownMap | undefined;

  constructor(f: Formula, domain: Domain) {
    const { kinds, inner = () => ANY_VALUE } = domain;
    this.#kinds = kinds;
    const passes = kinds.slice(1).map(() => f.declare('Bool'));
    const numeric = kinds.filter((kind) => NUMERIC.includes(kind));
    const isWhole = numeric.join() === 'int';
    const id = newId(f);
    this.#passes = passes;
    this.#number = numeric.length > 0 ? f.declare(isWhole ? 'Int' : 'Real') : undefined;
    this.#list = kinds.includes('list') ? new UnknownList(f, inner) : undefined;
    this.#map = kinds.includes('map') ? new UnknownMap(f, inner, domain.fields) : undefined;
    this.value = {
      id,
      is: Object.fromEntries(
        kinds.map((kind, at) => [kind, f.and(...passes.slice(0, at), f.not(passes[at] ?? FALSE))]),
      ),
      bool: kinds.includes('bool') ? f.declare('Bool') : undefined,
      number: this.#number && isWhole ? f.apply('Real', 'to_real', this.#number) : this.#number,
      string: kinds.includes('string') ? f.declare('Text') : undefined,
      list: this.#list,
      map: this.#map,
      held: kinds.includes('optional')
        ? () => f.memo(['held', id], () => new Unknown(f, mayBeAbsent(inner())).value)
        : undefined,
    };
  }

  /** Undefined if it is absent, or is no JSON. */
  read(model: Model): Json | undefined {
    const { bool, string } = this.value;
    switch (this.#kinds.at(this.#passes.findIndex((passes) => !model.bool(passes)))) {
      case 'null':
        return null;
      case 'bool':
        return model.bool(bool as Term);
      case 'int':
      case 'double':
        return model.number(this.#number as Term);
      case 'string':
        return model.string(string as Term);
      case 'list':
        return this.#list?.slotsIn(model).map((slot) => slot.read(model) ?? null);
      case 'map':
        return this.#map?.read(model);
      default:
        return undefined;
    }
  }
}

interface Progress {
  count: number;
  /** How many tests are being tried on a probe. */
  probing: number;
  isFinishing: boolean;
}

const progressOf = (f: Formula): Progress =>
  f.memo(['progress'], () => ({ count: 0, probing: 0, isFinishing: false }));

const newId = (f: Formula): string => `unknown ${progressOf(f).count++}`;

/** Runs a test on an item that is in no list. Tests that give the same term there are the same. */
export function probe(
  f: Formula,
  owner: string,
  domain: Domain,
  test: (item: Unknown) => Term,
): Term {
  const progress = progressOf(f);
  const item = f.memo(['probe', owner, progress.probing], () => new Unknown(f, domain));
  progress.probing++;
  const term = test(item);
  progress.probing--;
  return term;
}

/** For a value that is kept and reads no probe. A test of a list is left open inside a probe. */
export function outsideProbes(f: Formula, encode: () => Value): Value {
  const progress = progressOf(f);
  const { probing } = progress;
  progress.probing = 0;
  const value = encode();
  progress.probing = probing;
  return value;
}

interface ListTest {
  readonly holds: Term;
  readonly test: (slot: Unknown) => Term;
  /** For each slot so far. */
  readonly results: Term[];
}

/**
 * A list of any length, of which the formula has only the first few items: those that are read by
 * position, and one for each test. That is enough, since one item can show that a test holds, and
 * the order of the others matters to nothing here.
 */
class UnknownList implements ListValue {
  readonly id: string;
  readonly #f: Formula;
  readonly #domain: () => Domain;
  readonly #slots: Unknown[] = [];
  readonly #tests = new Map<Term, ListTest>();
  #positions = 1;
  #nestedTests = 0;
  #length: { readonly name: Term; readonly real: Term } | undefined;

  constructor(f: Formula, domain: () => Domain) {
    [this.id, this.#f, this.#domain] = [newId(f), f, domain];
  }

  get slots(): readonly Unknown[] {
    return this.#slots;
  }

  size(): Term {
    if (!this.#length) {
      this.#length = this.#f.integer(0);
      this.#f.whileGrowing(() => this.#grow());
      this.#f.onClose(() => this.#close());
    }
    return this.#length.real;
  }

  has(index: number): Term {
    return this.#f.less(realTerm(index), this.size());
  }

  at(index: number): Value {
    const f = this.#f;
    const isKept = index < MAX_POSITION;
    if (isKept) this.#positions = Math.max(this.#positions, index + 1);
    const item = isKept
      ? this.#slot(index)
      : f.memo(['item', this.id, index], () => new Unknown(f, this.#domain()));
    return presentOr(f, item.value, 'absent', this.has(index));
  }

  #slot(index: number): Unknown {
    while (this.#slots.length <= index) this.#slots.push(new Unknown(this.#f, this.#domain()));
    return this.#slots[index] as Unknown;
  }

  some(test: (item: Value) => Term): Term {
    return this.someSlot((slot) => test(slot.value));
  }

  someSlot(test: (slot: Unknown) => Term): Term {
    const f = this.#f;
    const key = probe(f, this.id, this.#domain(), test);
    if (key === FALSE || key === TRUE) return f.and(key, this.has(0));
    const holds = f.memo(['some', this.id, key], () => f.declare('Bool'));
    const { probing, isFinishing } = progressOf(f);
    const hasRoom = this.#tests.size < MAX_TESTS && this.#nestedTests < MAX_NESTED_TESTS;
    if (probing === 0 && hasRoom && !this.#tests.has(key)) {
      this.#tests.set(key, { holds, test, results: [] });
      if (isFinishing) this.#nestedTests++;
    }
    return f.and(holds, this.has(0));
  }

  #grow(): boolean {
    progressOf(this.#f).isFinishing = true;
    const count = this.#positions + this.#tests.size;
    const behind = [...this.#tests.values()].filter(({ results }) => results.length < count);
    const isShort = this.#slots.length < count;
    this.#slot(count - 1);
    for (const { test, results } of behind) {
      while (results.length < count) results.push(test(this.#slot(results.length)));
    }
    return isShort || behind.length > 0;
  }

  #close(): void {
    const f = this.#f;
    for (const { holds, results } of this.#tests.values()) {
      f.assert(f.equal(holds, f.or(...results.map((result, at) => f.and(this.has(at), result)))));
    }
    if (this.#tests.size > 0) f.prefer('small', f.not(this.has(this.#slots.length)));
  }

  /** Items past the slots repeat the last slot, which changes the result of no test. */
  slotsIn(model: Model): Unknown[] {
    const length = this.#length ? Math.min(model.number(this.#length.name), MAX_ITEMS) : 0;
    return Array.from(
      { length },
      (_, at) => this.#slots[Math.min(at, this.#slots.length - 1)] as Unknown,
    );
  }
}

interface MapTest {
  readonly holds: Term;
  readonly test: (key: Value, value: Value) => Term;
  readonly results: Map<string, Term>;
  readonly ofOthers: Term;
}

/** A map with an unknown for each key that is named, and a list of all its other entries. */
class UnknownMap implements MapValue {
  readonly id: string;
  readonly #f: Formula;
  readonly #domain: () => Domain;
  readonly #fields: Domain['fields'];
  readonly #named = new Map<string, Unknown>();
  readonly #others: UnknownList;
  readonly #tests = new Map<Term, MapTest>();
  #size: Term | undefined;
  #isReadWhole = false;

  constructor(f: Formula, domain: () => Domain, fields: Domain['fields']) {
    [this.id, this.#f, this.#domain, this.#fields] = [newId(f), f, domain, fields];
    this.#others = new UnknownList(f, domain);
  }

  get(key: string): Value {
    let entry = this.#named.get(key);
    if (!entry) {
      const fields = this.#fields;
      const own =
        fields && (Object.hasOwn(fields, key) ? fields[key] : { kinds: ['absent' as const] });
      entry = new Unknown(this.#f, own ?? mayBeAbsent(this.#domain()));
      this.#named.set(key, entry);
    }
    return entry.value;
  }

  size(): Term {
    if (this.#fields) return realTerm(Object.keys(this.#fields).length);
    this.#readWhole();
    this.#size ??= this.#f.integer(0).real;
    return this.#size;
  }

  some(test: (key: Value, value: Value) => Term): Term {
    const f = this.#f;
    if (this.#fields)
      return f.or(
        ...Object.keys(this.#fields).map((key) => test(textConstant(f, key), this.get(key))),
      );
    const onOther = (slot: Unknown): Term => test(this.#keyOf(slot), slot.value);
    const key = probe(f, this.id, this.#domain(), onOther);
    if (key === FALSE) return FALSE;
    this.#readWhole();
    const holds = f.memo(['some', this.id, key], () => f.declare('Bool'));
    if (progressOf(f).probing === 0 && this.#tests.size < MAX_TESTS && !this.#tests.has(key)) {
      this.#tests.set(key, {
        holds,
        test,
        results: new Map(),
        ofOthers: this.#others.someSlot(onOther),
      });
    }
    return holds;
  }

  /** The keys of JSON are strings, but a map that an expression builds can have others. */
  #keyOf(slot: Unknown): Value {
    const domain = this.#domain() === ANY_VALUE ? ANY_KEY : TEXT_KEY;
    return this.#f.memo(['key', slot.value.id], () => new Unknown(this.#f, domain).value);
  }

  #readWhole(): void {
    if (this.#isReadWhole) return;
    this.#isReadWhole = true;
    this.#others.size();
    this.#f.whileGrowing(() => this.#grow());
    this.#f.onClose(() => this.#close());
  }

  #grow(): boolean {
    const f = this.#f;
    progressOf(f).isFinishing = true;
    let hasGrown = false;
    for (const { test, results } of this.#tests.values()) {
      for (const [key, { value }] of this.#named) {
        if (results.has(key)) continue;
        hasGrown = true;
        results.set(key, f.and(f.not(kindIs(value, 'absent')), test(textConstant(f, key), value)));
      }
    }
    return hasGrown;
  }

  #close(): void {
    const f = this.#f;
    for (const { holds, results, ofOthers } of this.#tests.values()) {
      f.assert(f.equal(holds, f.or(ofOthers, ...results.values())));
    }
    const keys = this.#others.slots.map((slot) => this.#keyOf(slot).string as Term);
    for (const key of keys) {
      for (const name of this.#named.keys()) f.assert(f.not(TextFacts.of(f, key).equals(name)));
    }
    if (keys.length > 1) f.prefer('plausible', f.apply('Bool', 'distinct', ...keys));
    if (!this.#size) return;
    const counts = Array.from(this.#named.values(), ({ value }) =>
      f.choose('Real', kindIs(value, 'absent'), realTerm(0), realTerm(1)),
    );
    f.assert(
      f.equal(this.#size, f.apply('Real', '+', realTerm(0), this.#others.size(), ...counts)),
    );
  }

  read(model: Model): Json {
    const map: Record<string, Json> = {};
    for (const [key, entry] of this.#named) {
      const value = entry.read(model);
      if (value !== undefined) setOwn(map, key, value);
    }
    for (const [at, slot] of this.#others.slotsIn(model).entries()) {
      const key = model.string(this.#keyOf(slot).string as Term);
      setOwn(map, Object.hasOwn(map, key) ? `${key}${at}` : key, slot.read(model) ?? null);
    }
    return map;
  }
}
