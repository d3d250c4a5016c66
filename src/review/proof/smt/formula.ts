// smt/ speaks to Z3 and knows nothing of policies. This file builds a question in SMT-LIB text,
// texts.ts adds what it says about text, and solver.ts asks it.

/** A literal, or the name of a constant or a definition. Equal terms are equal strings. */
export type Term = string;

export type Sort = 'Bool' | 'Int' | 'Real' | 'Text';

export const TRUE: Term = 'true';
export const FALSE: Term = 'false';

/** What an example should be like, if it can. Where two conflict, the later one here gives way. */
const WISHES = [
  'assumesNothing',
  'encodedOnly',
  'tried',
  'plausible',
  'faultless',
  'small',
] as const;

export type Wish = (typeof WISHES)[number];

/** The question is past what the solver is given. It is answered with `unknown`. */
export class TooLarge extends Error {}

const MAX_LINES = 200_000;

export const boolTerm = (value: boolean): Term => (value ? TRUE : FALSE);

/** A double as its shortest decimal. Those are in the same order as the doubles themselves. */
export function realTerm(value: number | bigint, divisor = 1n): Term {
  const [mantissa = '', exponent = '0'] = String(value).replace(/^-/, '').split('e');
  const [whole = '', fraction = ''] = mantissa.split('.');
  const shift = Number(exponent) - fraction.length;
  const top = BigInt(whole + fraction) * 10n ** BigInt(Math.max(shift, 0));
  const bottom = divisor * 10n ** BigInt(Math.max(-shift, 0));
  const size = top % bottom === 0n ? `${top / bottom}.0` : `(/ ${top}.0 ${bottom}.0)`;
  return value < 0 ? `(- ${size})` : size;
}

export class Formula {
  readonly #lines: string[] = ['(declare-sort Text 0)'];
  #sent = 0;
  readonly #names = new Map<string, Term>();
  readonly #negated = new Map<Term, Term>();
  readonly #memos = new Map<string, unknown>();
  readonly #ids = new Map<string, string>();
  readonly #wishes = new Map<Term, Wish>();
  readonly #growing: (() => boolean)[] = [];
  readonly #closing: [early: (() => void)[], late: (() => void)[]] = [[], []];
  /** Of each declared constant, which a model gives a value. */
  readonly sorts: Map<Term, Sort> = new Map();

  #add(line: string): void {
    if (this.#lines.push(line) > MAX_LINES) throw new TooLarge('the conditions are too large');
  }

  declare(sort: Sort): Term {
    const name = `c${this.#lines.length}`;
    this.#add(`(declare-const ${name} ${sort})`);
    this.sorts.set(name, sort);
    return name;
  }

  /** A function of texts, of which nothing is known but what is asserted. */
  unknownFunction(name: string, arity: number, sort: Sort): string {
    return this.memo(['function', name], () => {
      this.#add(`(declare-fun f_${name} (${'Text '.repeat(arity)}) ${sort})`);
      return `f_${name}`;
    });
  }

  /** `(operator args…)`, named so that every use shares it. */
  apply(sort: Sort, operator: string, ...args: readonly Term[]): Term {
    const text = `(${operator} ${args.join(' ')})`;
    let name = this.#names.get(text);
    if (!name) {
      name = `t${this.#lines.length}`;
      this.#add(`(define-fun ${name} () ${sort} ${text})`);
      this.#names.set(text, name);
    }
    return name;
  }

  /** A constant that equals the term, so that a model tells its value. */
  watch(sort: Sort, term: Term): Term {
    if (this.sorts.has(term)) return term;
    return this.memo(['watch', term], () => {
      const name = this.declare(sort);
      this.assert(this.equal(name, term));
      return name;
    });
  }

  assert(term: Term): void {
    if (term !== TRUE) this.#add(`(assert ${term})`);
  }

  prefer(wish: Wish, term: Term): void {
    if (term !== TRUE && term !== FALSE) this.#wishes.set(this.watch('Bool', term), wish);
  }

  /** The same key gives the same thing, which is how two snapshots share what is unknown. */
  memo<Value>(key: readonly unknown[], make: () => Value): Value {
    const text = JSON.stringify(key);
    if (!this.#memos.has(text)) this.#memos.set(text, make());
    return this.#memos.get(text) as Value;
  }

  /** A short name for a key, so that keys made of keys stay short. */
  id(...key: readonly unknown[]): string {
    const text = JSON.stringify(key);
    if (!this.#ids.has(text)) this.#ids.set(text, `#${this.#ids.size}`);
    return this.#ids.get(text) as string;
  }

  not(term: Term): Term {
    if (term === TRUE || term === FALSE) return boolTerm(term === FALSE);
    const negated = this.#negated.get(term) ?? this.apply('Bool', 'not', term);
    this.#negated.set(term, negated).set(negated, term);
    return negated;
  }

  and(...terms: readonly Term[]): Term {
    return this.#junction('and', FALSE, terms);
  }

  or(...terms: readonly Term[]): Term {
    return this.#junction('or', TRUE, terms);
  }

  #junction(operator: string, decisive: Term, terms: readonly Term[]): Term {
    const neutral = this.not(decisive);
    const parts = new Set(terms.filter((term) => term !== neutral));
    const isDecided =
      parts.has(decisive) || terms.some((term) => parts.has(this.#negated.get(term) ?? ''));
    if (isDecided) return decisive;
    return parts.size > 1
      ? this.apply('Bool', operator, ...[...parts].sort())
      : ([...parts][0] ?? neutral);
  }

  implies(premise: Term, conclusion: Term): Term {
    return this.or(this.not(premise), conclusion);
  }

  equal(left: Term, right: Term): Term {
    return left === right ? TRUE : this.apply('Bool', '=', ...[left, right].sort());
  }

  less(left: Term, right: Term): Term {
    return left === right ? FALSE : this.apply('Bool', '<', left, right);
  }

  choose(sort: Sort, test: Term, whenTrue: Term, whenFalse: Term): Term {
    if (test === TRUE || whenTrue === whenFalse) return whenTrue;
    if (test === FALSE) return whenFalse;
    if (sort !== 'Bool') return this.apply(sort, 'ite', test, whenTrue, whenFalse);
    return this.or(this.and(test, whenTrue), this.and(this.not(test), whenFalse));
  }

  /** A whole number from `min` to `max`, as the constant that a model has and as a real. */
  integer(min: number, max?: number): { readonly name: Term; readonly real: Term } {
    const name = this.declare('Int');
    const real = this.apply('Real', 'to_real', name);
    this.assert(this.not(this.less(real, realTerm(min))));
    if (max !== undefined) this.assert(this.not(this.less(realTerm(max), real)));
    return { name, real };
  }

  /** `grow` runs at the end, again and again while any such task says that it did something. */
  whileGrowing(grow: () => boolean): void {
    this.#growing.push(grow);
  }

  /** `close` runs once, when nothing grows any more. */
  onClose(close: () => void, when: 'early' | 'late' = 'early'): void {
    this.#closing[when === 'early' ? 0 : 1].push(close);
  }

  /** The script, and the wishes with the strongest first. Only assertions can follow. */
  finish(): { script: string; wishes: Term[] } {
    for (let hasGrown = true; hasGrown; ) {
      hasGrown = false;
      for (const grow of this.#growing) hasGrown = grow() || hasGrown;
    }
    for (const tasks of this.#closing) for (const close of tasks) close();
    const rank = (term: Term): number => WISHES.indexOf(this.#wishes.get(term) as Wish);
    const wishes = [...this.#wishes.keys()].sort((left, right) => rank(left) - rank(right));
    return { script: this.takeNewLines(), wishes };
  }

  takeNewLines(): string {
    const lines = this.#lines.slice(this.#sent);
    this.#sent = this.#lines.length;
    return lines.join('\n');
  }
}
