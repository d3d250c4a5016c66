import { Automaton, shortestText, type TextRule } from './automaton.ts';
import { boolTerm, type Formula, realTerm, type Term } from './formula.ts';
import { ANY_CHARACTER, literalPattern, type Pattern } from './parse-regex.ts';

/** What Z3 says of a formula's constants. To it, a text is only equal to others or not. */
export interface RawModel {
  bool(constant: Term): boolean;
  number(constant: Term): number;
  /** The same for equal texts. Undefined if the text makes no difference. */
  identity(constant: Term): string | undefined;
}

/** A rule, and what it says in the formula. One that is only a help to the search says nothing. */
interface Literal extends TextRule {
  readonly term?: Term;
  /** The rule is only that the text is not this one, which another text has. */
  readonly taken?: string;
}

interface Language {
  readonly name: string;
  readonly automaton: Automaton;
}

/** A test of one unknown text against another. */
interface Relation {
  readonly holds: Term;
  readonly text: Term;
  readonly other: Term;
  readonly patternOf: (other: string) => Pattern;
}

/** An example has no longer text, and only a short one is searched for by its length. */
const MAX_CHARACTERS = 500_000;
const MAX_SEARCHED_LENGTH = 64;
const MAX_RULES = 60;

const lengthRule = (min: number, max?: number): TextRule => ({
  automaton: new Automaton({ kind: 'repeat', part: { kind: 'set', set: ANY_CHARACTER }, min, max }),
  holds: true,
});

/**
 * The texts of one formula. Z3's own strings loop on ordinary globs and patterns, so it treats each
 * test of a text as a plain truth value. Automata then spell the texts of its model, or tell it
 * which of those values no text can have together.
 */
export class Texts {
  readonly #f: Formula;
  readonly #constants = new Map<string, Term>();
  readonly #languages = new Map<string, Language>();
  /** By the constant that watches a text. */
  readonly #tests = new Map<Term, Map<Language, Term>>();
  readonly #lengths = new Map<Term, Term>();
  readonly #relations = new Map<Term, Relation>();

  static of(f: Formula): Texts {
    return f.memo(['texts'], () => new Texts(f));
  }

  private constructor(f: Formula) {
    this.#f = f;
  }

  constant(text: string): Term {
    const f = this.#f;
    let term = this.#constants.get(text);
    if (!term) {
      term = f.declare('Text');
      f.assert(f.equal(this.#call('number', 'Int', term), String(this.#constants.size)));
      f.assert(f.equal(this.#call('length', 'Int', term), String([...text].length)));
      this.#constants.set(text, term);
      for (const language of this.#languages.values()) this.#state(language, text, term);
    }
    return term;
  }

  #call(name: string, sort: 'Int' | 'Bool', ...texts: Term[]): Term {
    return this.#f.apply(sort, this.#f.unknownFunction(name, texts.length, sort), ...texts);
  }

  #state({ name, automaton }: Language, text: string, term: Term): void {
    const matches = this.#call(name, 'Bool', term);
    this.#f.assert(this.#f.equal(matches, boolTerm(automaton.matches(text))));
  }

  matches(text: Term, pattern: Pattern): Term {
    const [f, key] = [this.#f, JSON.stringify(pattern)];
    let language = this.#languages.get(key);
    if (!language) {
      language = { name: `pattern${this.#languages.size}`, automaton: new Automaton(pattern) };
      this.#languages.set(key, language);
      for (const [constant, term] of this.#constants) this.#state(language, constant, term);
    }
    const watched = f.watch('Text', text);
    const matches = f.watch('Bool', this.#call(language.name, 'Bool', watched));
    this.#tests.set(watched, (this.#tests.get(watched) ?? new Map()).set(language, matches));
    return matches;
  }

  /** As a real. */
  length(text: Term): Term {
    const f = this.#f;
    const watched = f.watch('Text', text);
    const length = f.watch('Int', this.#call('length', 'Int', watched));
    if (!this.#lengths.has(watched)) {
      f.assert(f.not(f.less(length, '0')));
      f.assert(f.implies(f.equal(length, '0'), f.equal(watched, this.constant(''))));
    }
    this.#lengths.set(watched, length);
    return f.apply('Real', 'to_real', length);
  }

  /** It is not exact: only examples, and texts that are equal, keep to its meaning. */
  relate(
    name: string,
    [first, second]: readonly [Term, Term],
    patternOf: Relation['patternOf'],
  ): Term {
    const f = this.#f;
    const [text, other] = [f.watch('Text', first), f.watch('Text', second)];
    const holds = f.watch('Bool', this.#call(name, 'Bool', text, other));
    const ofItself = boolTerm(new Automaton(patternOf('x')).matches('x'));
    f.assert(f.implies(f.equal(text, other), f.equal(holds, ofItself)));
    this.#relations.set(holds, { holds, text, other, patternOf });
    return holds;
  }

  /** The texts by their identities. It adds to the formula whatever the model has got wrong. */
  spell(model: RawModel): Map<string | undefined, string> {
    const spelled = new Map<string | undefined, string>([[undefined, '']]);
    for (const [text, term] of this.#constants) spelled.set(model.identity(term), text);
    const taken = new Set(this.#constants.keys());
    const terms = [...this.#f.sorts].flatMap(([term, sort]) => (sort === 'Text' ? term : []));
    const relations = [...this.#relations.values()];
    for (const term of [...relations.map(({ other }) => other), ...terms]) {
      const identity = model.identity(term);
      if (spelled.has(identity)) continue;
      const equal = terms.filter((one) => model.identity(one) === identity);
      const hints = relations.flatMap(({ holds, text, other, patternOf }) => {
        const known = equal.includes(text) ? spelled.get(model.identity(other)) : undefined;
        return known === undefined
          ? []
          : { automaton: new Automaton(patternOf(known)), holds: model.bool(holds) };
      });
      const text = this.#spellOne(equal, model, taken, hints);
      spelled.set(identity, text);
      taken.add(text);
    }
    return spelled;
  }

  #spellOne(
    equal: readonly Term[],
    model: RawModel,
    taken: ReadonlySet<string>,
    hints: readonly TextRule[],
  ): string {
    const f = this.#f;
    const [own] = equal as [Term];
    // Said of one of the equal texts, since a pattern means the same for all.
    const literals = equal.flatMap((term) =>
      Array.from(this.#tests.get(term) ?? [], ([{ name, automaton }, matches]): Literal => {
        const [holds, call] = [model.bool(matches), this.#call(name, 'Bool', own)];
        return { automaton, holds, term: holds ? call : f.not(call) };
      }),
    );
    const learn = (used: readonly Literal[], conclusion: Term[] = []): void => {
      const listed = used.flatMap(({ taken: text }) =>
        text === undefined ? [] : f.equal(own, this.constant(text)),
      );
      const premises = used.flatMap(({ term }) => term ?? []);
      f.assert(f.implies(f.and(...premises), f.or(...listed, ...conclusion)));
    };
    const { text: shortest, used } = search(literals, taken);
    if (shortest === null) learn(used);
    if (typeof shortest !== 'string') return '';
    const text = search([...literals, ...hints], taken).text ?? shortest;
    const measured = equal.find((term) => this.#lengths.has(term));
    if (!measured) return text;
    const [wanted, least] = [
      model.number(this.#lengths.get(measured) as Term),
      [...shortest].length,
    ];
    const length = f.apply('Real', 'to_real', this.#call('length', 'Int', own));
    if (wanted < least) learn(used, [f.not(f.less(length, realTerm(least)))]);
    if (wanted < least || wanted > MAX_CHARACTERS) return text;
    const padded = paddedTo(wanted, text).find(
      (one) => !taken.has(one) && !firstBroken([...literals, ...hints], one),
    );
    if (padded !== undefined) return padded;
    const bound = Math.min(wanted, MAX_SEARCHED_LENGTH);
    const longer = search([...literals, lengthRule(bound)], taken);
    if (longer.text === null) learn(longer.used, [f.less(length, realTerm(bound))]);
    if (typeof longer.text !== 'string') return text;
    const exact = search([...literals, lengthRule(bound, bound)], taken);
    if (wanted > bound) {
      return (
        paddedTo(wanted, longer.text).find((one) => !firstBroken(literals, one)) ?? longer.text
      );
    }
    if (exact.text === null) learn(exact.used, [f.not(f.equal(length, realTerm(wanted)))]);
    return exact.text ?? text;
  }
}

const firstBroken = (rules: readonly Literal[], text: string): Literal | undefined =>
  rules.find(({ automaton, holds }) => automaton.matches(text) !== holds);

/** It takes on only the rules that a try has broken, so `used` says why no shorter text will do. */
function search(
  rules: readonly Literal[],
  taken: ReadonlySet<string>,
): { text: string | null | undefined; used: Literal[] } {
  let used: Literal[] = [];
  while (used.length < MAX_RULES) {
    const text = shortestText(used);
    if (typeof text !== 'string') {
      for (const rule of text === null ? used.slice(0, -1) : []) {
        const others = used.filter((one) => one !== rule);
        if (shortestText(others) === null) used = others;
      }
      return { text, used };
    }
    const broken = firstBroken(rules, text);
    if (!broken && !taken.has(text)) return { text, used };
    used.push(
      broken ?? { automaton: new Automaton(literalPattern(text)), holds: false, taken: text },
    );
  }
  return { text: undefined, used };
}

/** The text with a filler, or one of its own characters, repeated at each of a few places. */
function paddedTo(length: number, text: string): string[] {
  const characters = [...text];
  const count = length - characters.length;
  if (count <= 0) return count === 0 ? [text] : [];
  const places = [characters.length, 0, 1, characters.length - 1, characters.length >> 1];
  return places.flatMap((at) =>
    ['x', characters[at - 1] ?? 'a'].map((filler) =>
      characters.toSpliced(at, 0, filler.repeat(count)).join(''),
    ),
  );
}
