import { PatternSet } from './word-pattern.ts';

/** An escape or a full-width form may stand for a detector's clue. */
const HIDDEN_CLUE = String.raw`\\u|%[\da-fA-F]{2}|[\uff10-\uff1a\uff20]`;
/** A narrow clue may also lack a slash that is escaped, or letters that are full-width. */
const HIDDEN_NARROW_CLUE = String.raw`\\[u/]|%[\da-fA-F]{2}|[\uff10-\uff5a]`;
/** What each clue starts with. V8 passes other text far faster when it is told so. */
const CLUE_START = String.raw`[\d@:\\%\uff10-\uff5a]`;
/** After a clue, this many characters are taken in without a look. */
const STEP = 32;
/** The same for a hint, which may hold any letter, a slash or a dash. */
const HIDDEN_HINT = /\\[u/]|%[\da-fA-F]{2}|[\u2010-\u2013\u212a\u2212\uff01-\uff5e]/;

/** Finds what a text must hold to have a finding. */
export interface Signs {
  /** Where the next one starts, or the text's length. */
  next(text: string, from: number): number;
  /** Whether this key or heading may make a finding of a value that has no sign. */
  areInName(name: string): boolean;
}

export class Hints implements Signs {
  readonly #set: PatternSet;

  constructor(hints: readonly RegExp[]) {
    this.#set = new PatternSet([...hints, HIDDEN_HINT]);
  }

  next(text: string, from: number): number {
    const at = this.#set.paysFor(text) ? this.#set.next(text, from, ~0) : from;
    return at < 0 ? text.length : at;
  }

  areInName(name: string): boolean {
    return name !== '' && this.next(name, 0) < name.length;
  }
}

interface WithClues {
  readonly clue?: RegExp | undefined;
  readonly narrowClue?: RegExp;
}

export class Clues implements Signs {
  readonly #pattern: RegExp;
  readonly #readsNames: boolean;

  /** With `isNarrow`, it takes a detector's narrow clue where there is one. */
  constructor(detectors: readonly WithClues[], isNarrow = false) {
    const sources = detectors.flatMap(
      ({ clue, narrowClue }) => ((isNarrow && narrowClue) || clue)?.source ?? [],
    );
    const clues = [...new Set(sources), isNarrow ? HIDDEN_NARROW_CLUE : HIDDEN_CLUE].join('|');
    this.#pattern = new RegExp(`${CLUE_START}(?<=(?=${clues})[^])`, 'g');
    this.#readsNames = !isNarrow || detectors.some(({ narrowClue }) => !narrowClue);
  }

  next(text: string, from: number): number {
    this.#pattern.lastIndex = from;
    return this.#pattern.test(text) ? this.#pattern.lastIndex - 1 : text.length;
  }

  areIn(text: string): boolean {
    return text !== '' && this.next(text, 0) < text.length;
  }

  areInName(name: string): boolean {
    return this.#readsNames && this.areIn(name);
  }

  /** The stretches that hold every clue, with at least `margin` characters on each side. */
  surroundings(text: string, margin: number): [start: number, end: number][] {
    const stretches: [number, number][] = [];
    for (let at = this.next(text, 0); at < text.length; at = this.next(text, at + STEP)) {
      const [last, end] = [stretches.at(-1), at + STEP + margin];
      if (last && at - margin <= last[1]) last[1] = end;
      else stretches.push([Math.max(0, at - margin), end]);
    }
    return stretches;
  }
}

/** Goes through the signs of one text from left to right. */
export class SignCursor {
  readonly #signs: Signs | undefined;
  readonly #text: string;
  #next = -1;

  constructor(signs: Signs | undefined, text: string) {
    this.#signs = signs;
    this.#text = text;
  }

  /** What has this name, and lies between `from` and the result, has no finding. */
  quietUntil(from: number, name: string): number {
    if (!this.#signs || this.#signs.areInName(name)) return from;
    if (this.#next < from) this.#next = this.#signs.next(this.#text, from);
    return this.#next;
  }
}
