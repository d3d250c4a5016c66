import { fold, foldStrokes } from './normalise.ts';
import { type Language, WORD_CLASSES, type WordClass } from './word-classes.ts';

/** In text with no spaces, shorter entries would be found everywhere. */
const SHORTEST_GLUED_WORD = 3;
const SPACE = 0x20;
const MARKS = '.,:';
const decoder = new TextDecoder();

interface Branch {
  readonly next: Map<number, Branch>;
  letter?: string;
}

interface Entry {
  readonly spelling: string;
  readonly letter: string;
}

/** A whole word ends in a space, and a stem does not. */
export function entriesOf({ words }: Language): Entry[] {
  return Object.entries(words).flatMap(
    ([name, list]) =>
      list.match(/\S+/g)?.map((word) => ({
        spelling: `${foldStrokes(fold(word)).replaceAll('_', ' ')} `.replace('* ', ''),
        letter: WORD_CLASSES[name as WordClass],
      })) ?? [],
  );
}

function treeOf(entries: readonly Entry[]): Branch {
  const root: Branch = { next: new Map() };
  const marks = [...MARKS].map((mark) => ({ spelling: mark, letter: mark }));
  for (const { spelling, letter } of [...entries, ...marks]) {
    let branch = root;
    for (let at = 0; at < spelling.length; at++) {
      const next = branch.next.get(spelling.charCodeAt(at)) ?? { next: new Map() };
      branch.next.set(spelling.charCodeAt(at), next);
      branch = next;
    }
    branch.letter = letter;
  }
  return root;
}

/** Turns normalised text into its shape in one language. The longest entry wins. */
export class Lexicon {
  readonly language: Language;
  readonly #spaced: Branch;
  readonly #glued: Branch;
  /** Where the last match ended. */
  #end = 0;

  constructor(language: Language) {
    this.language = language;
    const entries = entriesOf(language);
    this.#spaced = treeOf(entries);
    this.#glued = treeOf(
      entries
        .map(({ spelling, letter }) => ({ spelling: spelling.replaceAll(' ', ''), letter }))
        .filter(({ spelling }) => language.unspaced || spelling.length >= SHORTEST_GLUED_WORD),
    );
  }

  /** Every word of the text has a space after it. */
  shapeOfWords(text: string): string {
    const letters = new Uint8Array(text.length);
    let count = 0;
    for (let at = 0; at < text.length; ) {
      const letter = this.#match(this.#spaced, text, at) ?? WORD_CLASSES.other;
      if (letter) letters[count++] = letter.charCodeAt(0);
      at = this.#end;
      while (at < text.length && text.charCodeAt(at - 1) !== SPACE) at++;
    }
    return decoder.decode(letters.subarray(0, count));
  }

  /** For text with no spaces, where a run of unknown characters counts as words of usual length. */
  shapeOfGlued(text: string): string {
    const [wordLength, firstCounted] = this.language.unspaced ? [2, 1] : [5, 4];
    const letters: string[] = [];
    let unknown = 0;
    for (let at = 0; at < text.length; at = this.#end) {
      const letter = this.#match(this.#glued, text, at);
      // What is left over before a stop may be a short word.
      if (letter === '.' && unknown > 0) letters.push(WORD_CLASSES.other);
      unknown = letter === undefined ? unknown + 1 : 0;
      if (letter) letters.push(letter);
      else if (unknown % wordLength === firstCounted) letters.push(WORD_CLASSES.other);
    }
    return letters.join('');
  }

  #match(root: Branch, text: string, start: number): string | undefined {
    let letter: string | undefined;
    let branch: Branch | undefined = root;
    this.#end = start + 1;
    for (let at = start; branch && at < text.length; at++) {
      branch = branch.next.get(text.charCodeAt(at));
      if (branch?.letter === undefined) continue;
      letter = branch.letter;
      this.#end = at + 1;
    }
    return letter;
  }
}
