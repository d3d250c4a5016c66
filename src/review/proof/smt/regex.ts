import type { Formula, Term } from './formula.ts';
import {
  ANY_CHARACTER,
  type CharacterSet,
  complementOf,
  hasCharacter,
  literalPattern,
  type Pattern,
  unionOfSets,
  WORD,
} from './parse-regex.ts';

/** The pattern is tested on the text after `lowerAscii()` or `upperAscii()`. */
export type CaseFold = 'lower' | 'upper';

/** What the rest of the text must be, by what comes just before it. */
type Rest = Readonly<Record<'start' | 'word' | 'other', Term>>;

const [ALL, NONE, EMPTY] = ['re.all', 're.none', '(str.to_re "")'];

export const ANY_TEXT: Pattern = {
  kind: 'repeat',
  part: { kind: 'set', set: ANY_CHARACTER },
  min: 0,
};

export const sequenceOf = (...parts: readonly Pattern[]): Pattern => ({ kind: 'sequence', parts });

export function globPattern(glob: string): Pattern {
  const special: Record<string, Pattern> = {
    '*': ANY_TEXT,
    '?': { kind: 'set', set: ANY_CHARACTER },
  };
  return sequenceOf(...Array.from(glob, (part) => special[part] ?? literalPattern(part)));
}

/** Matches the texts that sort before this one. */
export function patternBefore(text: string): Pattern {
  const none: Pattern = { kind: 'either', parts: [] };
  return Array.from(text).reduceRight<Pattern>((rest, character) => {
    const code = character.codePointAt(0) as number;
    const lower: Pattern = { kind: 'set', set: code > 0 ? [[0, code - 1]] : [] };
    const same = sequenceOf(literalPattern(character), rest);
    return { kind: 'either', parts: [sequenceOf(), sequenceOf(lower, ANY_TEXT), same] };
  }, none);
}

export function stringTerm(text: string): Term {
  return `"${text.replace(/[^ !#-[\]-~]/gu, (one) => `\\u{${one.codePointAt(0)?.toString(16)}}`)}"`;
}

function hasAssertion(pattern: Pattern): boolean {
  if (pattern.kind === 'repeat') return hasAssertion(pattern.part);
  return 'parts' in pattern ? pattern.parts.some(hasAssertion) : pattern.kind !== 'set';
}

/** `^`, `$` and `\b` are exact wherever they are not repeated. */
export function isExact(pattern: Pattern): boolean {
  if (pattern.kind === 'repeat')
    return pattern.max === 1 ? isExact(pattern.part) : !hasAssertion(pattern.part);
  return 'parts' in pattern ? pattern.parts.every(isExact) : true;
}

/** The language of the whole texts that an exact pattern matches. */
export function languageOf(formula: Formula, pattern: Pattern, fold?: CaseFold): Term {
  return new Translator(formula, fold).translateWith(pattern, {
    start: EMPTY,
    word: EMPTY,
    other: EMPTY,
  }).start;
}

/** The characters that the fold turns into one of the set. */
function beforeFold(set: CharacterSet, fold: CaseFold | undefined): CharacterSet {
  if (!fold) return set;
  const [first, shift] = fold === 'lower' ? [0x41, 0x20] : [0x61, -0x20];
  const changed = Array.from({ length: 26 }, (_, at) => first + at);
  const kept = complementOf(unionOfSets(complementOf(set), [[first, first + 25]]));
  return unionOfSets(
    kept,
    changed.filter((code) => hasCharacter(set, code + shift)).map((code) => [code, code]),
  );
}

class Translator {
  readonly #formula: Formula;
  readonly #fold: CaseFold | undefined;

  constructor(formula: Formula, fold: CaseFold | undefined) {
    this.#formula = formula;
    this.#fold = fold;
  }

  /** The pattern followed by `rest`. An assertion looks back through `Rest`, and ahead into it. */
  translateWith(pattern: Pattern, rest: Rest): Rest {
    if (!hasAssertion(pattern)) return this.#plainThen(this.#plain(pattern), rest);
    const each = (make: (before: keyof Rest) => Term): Rest => ({
      start: make('start'),
      word: make('word'),
      other: make('other'),
    });
    switch (pattern.kind) {
      case 'sequence':
        return groupPlain(pattern.parts).reduceRight(
          (after, part) => this.translateWith(part, after),
          rest,
        );
      case 'either': {
        const options = pattern.parts.map((part) => this.translateWith(part, rest));
        return each((before) => this.#union(options.map((option) => option[before])));
      }
      case 'repeat': {
        const once = this.translateWith(pattern.part, rest);
        return pattern.min === 1
          ? once
          : each((before) => this.#union([once[before], rest[before]]));
      }
      case 'start':
        return { start: rest.start, word: NONE, other: NONE };
      case 'end':
        return each((before) => this.#both(rest[before], EMPTY));
      default: {
        const wordNext = this.#concat([this.#set(WORD), ALL]);
        const otherNext = this.#union([EMPTY, this.#concat([this.#set(complementOf(WORD)), ALL])]);
        const wantsWord = (before: keyof Rest): boolean =>
          (before === 'word') !== (pattern.kind === 'boundary');
        return each((before) => this.#both(rest[before], wantsWord(before) ? wordNext : otherNext));
      }
    }
  }

  #plainThen(language: Term, rest: Rest): Rest {
    if (rest.start === rest.word && rest.word === rest.other) {
      const whole = this.#concat([language, rest.start]);
      return { start: whole, word: whole, other: whole };
    }
    const endingIn = (set: CharacterSet): Term =>
      this.#both(language, this.#concat([ALL, this.#set(set)]));
    const afterText = [
      this.#concat([endingIn(WORD), rest.word]),
      this.#concat([endingIn(complementOf(WORD)), rest.other]),
    ];
    const after = (before: Term): Term =>
      this.#union([this.#concat([this.#both(language, EMPTY), before]), ...afterText]);
    return { start: after(rest.start), word: after(rest.word), other: after(rest.other) };
  }

  #plain(pattern: Pattern): Term {
    switch (pattern.kind) {
      case 'set':
        return this.#set(beforeFold(pattern.set, this.#fold));
      case 'sequence':
        return this.#concat(pattern.parts.map((part) => this.#plain(part)));
      case 'either':
        return this.#union(pattern.parts.map((part) => this.#plain(part)));
      case 'repeat': {
        const { min, max } = pattern;
        const part = this.#plain(pattern.part);
        const loop = (from: number, to: number): Term =>
          to === 0 ? EMPTY : this.#formula.apply('RegLan', `(_ re.loop ${from} ${to})`, part);
        if (max !== undefined) return loop(min, max);
        const any = part === 're.allchar' ? ALL : this.#formula.apply('RegLan', 're.*', part);
        return this.#concat([min === 1 ? part : loop(min, min), any]);
      }
      default:
        throw new Error('a repeated assertion has no exact form');
    }
  }

  #set(set: CharacterSet): Term {
    if (complementOf(set).length === 0) return 're.allchar';
    const text = (code: number): Term => stringTerm(String.fromCodePoint(code));
    return this.#union(
      set.map(([from, to]) =>
        from === to ? `(str.to_re ${text(from)})` : `(re.range ${text(from)} ${text(to)})`,
      ),
    );
  }

  #concat(parts: readonly Term[]): Term {
    if (parts.includes(NONE)) return NONE;
    const kept: Term[] = [];
    for (const part of parts.filter((one) => one !== EMPTY)) {
      const last = kept.at(-1);
      // Z3 is much quicker with one string than with its characters in a row.
      if (last && isText(last) && isText(part))
        kept[kept.length - 1] = last.slice(0, -2) + part.slice(TEXT.length);
      else if (part !== ALL || last !== ALL) kept.push(part);
    }
    return kept.length > 1 ? this.#formula.apply('RegLan', 're.++', ...kept) : (kept[0] ?? EMPTY);
  }

  #union(parts: readonly Term[]): Term {
    const kept = [...new Set(parts)].filter((part) => part !== NONE);
    return kept.length > 1 ? this.#formula.apply('RegLan', 're.union', ...kept) : (kept[0] ?? NONE);
  }

  #both(left: Term, right: Term): Term {
    if (left === NONE || left === right) return left;
    return left === ALL ? right : this.#formula.apply('RegLan', 're.inter', left, right);
  }
}

const TEXT = '(str.to_re "';
const isText = (term: Term): boolean => term.startsWith(TEXT);

/** Joins the neighbours that have no assertion, so that each run is translated at once. */
function groupPlain(parts: readonly Pattern[]): Pattern[] {
  const groups: Pattern[] = [];
  for (const part of parts) {
    const last = groups.at(-1);
    if (last && !hasAssertion(last) && !hasAssertion(part))
      groups[groups.length - 1] = sequenceOf(last, part);
    else groups.push(part);
  }
  return groups;
}
