import { type Formula, realTerm, type Term } from './formula.ts';
import { LAST_CHARACTER } from './parse-regex.ts';
import { stringTerm } from './regex.ts';

/** Z3 takes minutes to build a text of a few hundred characters, so longer ones are only counted. */
const EXACT_LENGTH = 12;

/** A longer list is not written out, since Z3 could not take it. */
const MAX_LISTED = 100;
const SAMPLES = 10;

/** Whether Z3 has all of its characters, and means by them what JavaScript does. */
export function isEncodable(text: string): boolean {
  for (const character of text) {
    const code = character.codePointAt(0) as number;
    if (code >= LAST_CHARACTER || (code >= 0xd800 && code <= 0xdfff)) return false;
  }
  return true;
}

/** What a formula says of the length of one string, and of the constants that it may equal. */
export class TextFacts {
  readonly #formula: Formula;
  readonly #text: Term;
  readonly #equalities = new Map<string, Term>();
  readonly #languages = new Map<Term, Term>();
  readonly #memberships = new Map<ReadonlySet<string>, Term>();
  #length: { readonly name: Term; readonly real: Term } | undefined;

  static of(formula: Formula, text: Term): TextFacts {
    return formula.memo(['text', text], () => new TextFacts(formula, text));
  }

  private constructor(formula: Formula, text: Term) {
    this.#formula = formula;
    this.#text = text;
    formula.onClose(() => this.#close(), 'late');
  }

  /** The constant that holds the length, if anything asked for it. */
  get lengthConstant(): Term | undefined {
    return this.#length?.name;
  }

  length(): Term {
    this.#length ??= this.#formula.integer(0);
    return this.#length.real;
  }

  equals(constant: string): Term {
    const term = this.#formula.equal(this.#text, stringTerm(constant));
    this.#equalities.set(constant, term);
    return term;
  }

  matches(language: Term): Term {
    const term = this.#formula.apply('Bool', 'str.in_re', this.#text, language);
    this.#languages.set(language, term);
    return term;
  }

  /** Give the same object for the same list. Every item must be encodable. */
  isIn(items: ReadonlySet<string>): Term {
    if (items.size <= MAX_LISTED)
      return this.#formula.or(...Array.from(items, (item) => this.equals(item)));
    const term = this.#memberships.get(items) ?? this.#formula.declare('Bool');
    this.#memberships.set(items, term);
    return term;
  }

  #close(): void {
    const f = this.#formula;
    if (this.#memberships.size > 0) this.#relateLists();
    this.#relateLanguages();
    if (!this.#length) return;
    const [length, limit] = [this.#length.real, realTerm(EXACT_LENGTH)];
    const built = f.apply('Real', 'to_real', f.apply('Int', 'str.len', this.#text));
    f.assert(
      f.choose('Bool', f.less(limit, length), f.not(f.less(length, built)), f.equal(length, built)),
    );
    f.assert(f.implies(f.equal(this.#text, '""'), f.equal(length, realTerm(0))));
    for (const [constant, term] of this.#equalities) {
      f.assert(f.implies(term, f.equal(length, realTerm([...constant].length))));
    }
  }

  /** Z3 can loop on a text that equals a constant and misses a pattern, unless it is told this. */
  #relateLanguages(): void {
    const f = this.#formula;
    for (const [language, matches] of this.#languages) {
      for (const [constant, equals] of this.#equalities) {
        const ofConstant = f.apply('Bool', 'str.in_re', stringTerm(constant), language);
        f.assert(f.implies(equals, f.equal(matches, ofConstant)));
      }
    }
  }

  /**
   * Items that are in the same lists form a class. A small class, such as the names that a change
   * adds, is written out. Of a large one, the formula knows only a few members.
   */
  #relateLists(): void {
    const f = this.#formula;
    const lists = [...this.#memberships.keys()];
    const classOf = (item: string): string => lists.map((list) => Number(list.has(item))).join('');
    const classes = new Map<string, string[]>();
    for (const item of new Set(lists.flatMap((list) => [...list]))) {
      const key = classOf(item);
      if (!classes.get(key)?.push(item)) classes.set(key, [item]);
    }
    const isInClass = (key: string): Term =>
      f.and(
        ...[...this.#memberships.values()].map((term, at) =>
          key[at] === '1' ? term : f.not(term),
        ),
      );
    for (const [key, items] of classes) {
      const isSmall = items.length <= MAX_LISTED;
      const known = f.or(
        ...items.slice(0, isSmall ? MAX_LISTED : SAMPLES).map((item) => this.equals(item)),
      );
      if (isSmall) f.assert(f.implies(isInClass(key), known));
      else f.prefer('tried', f.implies(isInClass(key), known));
    }
    f.assert(f.or(...['0'.repeat(lists.length), ...classes.keys()].map(isInClass)));
    for (const [constant, term] of this.#equalities)
      f.assert(f.implies(term, isInClass(classOf(constant))));
  }
}
