// V8 tries each word of a long list at each position of a text. These try a pattern only where the
// next three characters could start a match.

import { CharCodes } from '../char-codes.ts';
import { START_LENGTH, type Start, SYMBOL_BITS, SYMBOLS, startsOf } from './pattern-starts.ts';
import { shortcuts } from './shortcuts.ts';

const LAST_SLOT = 2 ** (SYMBOL_BITS * START_LENGTH) - 1;
const LOOKED_AHEAD = START_LENGTH - 1;
const ANY_SYMBOL = -1;
const [FIRST_WINDOW, MAX_WINDOW] = [256, 4096];
const windowCodes = new CharCodes(MAX_WINDOW + START_LENGTH);
/** A command that scans one short text would spend longer on the table than it saves. */
const CHARACTERS_WORTH_A_TABLE = 4000;

function mark(table: Uint16Array, bit: number, start: Start, depth = 0, slot = 0): void {
  if (depth === START_LENGTH) table[slot] = (table[slot] as number) | bit;
  const symbols = depth < START_LENGTH ? (start[depth] ?? ANY_SYMBOL) : 0;
  for (let rest = symbols; rest !== 0; rest &= rest - 1) {
    const symbol = 31 - Math.clz32(rest & -rest);
    mark(table, bit, start, depth + 1, (slot << SYMBOL_BITS) | symbol);
  }
}

function slotAt(codes: Uint16Array, at: number): number {
  let slot = 0;
  for (let next = at; next < at + START_LENGTH; next++)
    slot = (slot << SYMBOL_BITS) | (SYMBOLS[codes[next] as number] as number);
  return slot;
}

/** The first place at which the table has one of the `wanted`, or `end`. */
function nextCandidate(
  codes: Uint16Array,
  from: number,
  end: number,
  table: Uint16Array,
  wanted: number,
): number {
  // The bundle has no constants at the top of a module, and this loop reads every character.
  const [symbols, bits, lastSlot, ahead] = [SYMBOLS, SYMBOL_BITS, LAST_SLOT, LOOKED_AHEAD];
  let slot = slotAt(codes, from) >> bits;
  for (let at = from; at < end; at++) {
    slot = ((slot << bits) | (symbols[codes[at + ahead] as number] as number)) & lastSlot;
    if (((table[slot] as number) & wanted) !== 0) return at;
  }
  return end;
}

/** Up to 16 patterns, none of which matches the empty text. Each has the bit of its index. */
export class PatternSet {
  /** Those that match at the position that `next` gave last. */
  matching = 0;
  readonly #sticky: readonly RegExp[];
  #table: Uint16Array | undefined;
  #searched = 0;

  constructor(patterns: readonly RegExp[]) {
    this.#sticky = patterns.map(
      ({ source, flags }) => new RegExp(source, `${flags.replace('g', '')}y`),
    );
  }

  /** Whether to search this text with `next`. */
  paysFor(text: string): boolean {
    if (!this.#table) this.#searched += text.length;
    return shortcuts.areOn && this.#searched >= CHARACTERS_WORTH_A_TABLE;
  }

  /** The first position from `from` on at which one of the `wanted` matches, or -1. */
  next(text: string, from: number, wanted: number): number {
    const table = this.#table ?? this.#buildTable();
    // The windows grow, so that an early match does not pay for a long copy.
    for (let start = from, size = FIRST_WINDOW; start < text.length; size *= 4) {
      const count = Math.min(size, MAX_WINDOW, text.length - start);
      // Past the text's end, any code will do: a match that ends there is marked with all symbols.
      const codes = windowCodes.of(text.slice(start, start + count + LOOKED_AHEAD));
      for (let at = -1; ; ) {
        at = nextCandidate(codes, at + 1, count, table, wanted);
        if (at === count) break;
        if (this.#tryAt(text, start + at, (table[slotAt(codes, at)] as number) & wanted))
          return start + at;
      }
      start += count;
    }
    return -1;
  }

  /** Those that match somewhere, in one pass. */
  matchingIn(text: string): number {
    if (!this.paysFor(text)) return ~0;
    let found = 0;
    for (let at = this.next(text, 0, ~0); at >= 0; at = this.next(text, at + 1, ~found))
      found |= this.matching;
    return found;
  }

  #tryAt(text: string, at: number, possible: number): boolean {
    this.matching = 0;
    for (let rest = possible; rest !== 0; rest &= rest - 1) {
      const pattern = this.#sticky[31 - Math.clz32(rest & -rest)] as RegExp;
      pattern.lastIndex = at;
      if (pattern.test(text)) this.matching |= rest & -rest;
    }
    return this.matching !== 0;
  }

  #buildTable(): Uint16Array {
    const table = new Uint16Array(LAST_SLOT + 1);
    for (const [index, pattern] of this.#sticky.entries())
      for (const start of startsOf(pattern)) mark(table, 1 << index, start);
    this.#table = table;
    return table;
  }
}

/** Stands in for a global expression. */
export class WordPattern {
  lastIndex = 0;
  readonly pattern: RegExp;
  readonly #set: PatternSet;

  constructor(pattern: RegExp) {
    this.pattern = pattern;
    this.#set = new PatternSet([pattern]);
  }

  exec(text: string): RegExpExecArray | null {
    const at = this.#set.paysFor(text) ? this.#set.next(text, this.lastIndex, 1) : this.lastIndex;
    this.pattern.lastIndex = at;
    const match = at < 0 ? null : this.pattern.exec(text);
    this.lastIndex = match ? this.pattern.lastIndex : 0;
    return match;
  }
}
