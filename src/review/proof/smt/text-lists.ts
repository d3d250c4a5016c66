import type { Formula, Term } from './formula.ts';
import { LAST_CHARACTER } from './parse-regex.ts';
import { Texts } from './texts.ts';

/** A longer list is not written out, since Z3 could not take it. */
const MAX_LISTED = 100;
const SAMPLES = 10;

/** Whether patterns tell all of its characters apart from others, as the engine does. */
export function isEncodable(text: string): boolean {
  for (const character of text) {
    const code = character.codePointAt(0) as number;
    if (code >= LAST_CHARACTER || (code >= 0xd800 && code <= 0xdfff)) return false;
  }
  return true;
}

/** The constants that one text may equal, and the lists that it may be in. */
export class TextFacts {
  readonly #formula: Formula;
  readonly #text: Term;
  readonly #equalities = new Map<string, Term>();
  readonly #memberships = new Map<ReadonlySet<string>, Term>();

  static of(formula: Formula, text: Term): TextFacts {
    return formula.memo(['text', text], () => new TextFacts(formula, text));
  }

  private constructor(formula: Formula, text: Term) {
    this.#formula = formula;
    this.#text = text;
    formula.onClose(() => this.#relateLists(), 'late');
  }

  equals(constant: string): Term {
    const term = this.#formula.equal(this.#text, Texts.of(this.#formula).constant(constant));
    this.#equalities.set(constant, term);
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

  /**
   * Items that are in the same lists form a class. A small class, such as the names that a change
   * adds, is written out. Of a large one, the formula knows only a few members.
   */
  #relateLists(): void {
    const f = this.#formula;
    const lists = [...this.#memberships.keys()];
    if (lists.length === 0) return;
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
