import type { Signs } from './clues.ts';
import { PatternSet, type WordPattern } from './word-pattern.ts';

export type OnMatch = (start: number, end: number) => void;

/**
 * Finds one type in plain text. The scanner has taken structure apart before: a value of JSON, a
 * table or a query string comes alone and decoded, after its label, as `customer phone: VALUE`.
 */
export interface Detector {
  /** The longest match with all the context that decides it, in UTF-16 units. May be infinite. */
  readonly reach: number;
  /**
   * Every value or its label holds a match of this, so other text is not scanned. It has no flags, and
   * starts with a digit, `@` or `:`.
   */
  readonly clue?: RegExp | undefined;
  /** A shortcut beside the clue, which less text has. Every value itself holds a match of it. */
  readonly narrowClue?: RegExp;
  /**
   * For a type with no clue: a value or its label, in any naming style, holds one of these. They must
   * not depend on what stands before them.
   */
  readonly hints?: Signs;
  /** Every value itself holds the clue, so only the text within `reach` of one is scanned. */
  readonly isNearClue?: boolean;
  /** No value is shorter. */
  readonly shortest?: number;
  /** Reports matches in any order. They may overlap. */
  scan(text: string, onMatch: OnMatch): void;
  /**
   * A stream holds back its last word, the `LOOKAHEAD` characters before it, and any match that
   * reaches into those. A detector that needs more gives the start of what is still undecided, or
   * the text's length.
   */
  unfinishedFrom?(text: string): number;
}

export const LOOKAHEAD = 60;

// Every repetition in a built-in pattern is bounded, which keeps the work at one position constant.

/** Not inside a word, a decimal or a UUID. The letter of an escape such as `\n` is no word. */
export const TOKEN_START = String.raw`(?<!(?<!\\)\w|\d[.-]|[\da-fA-F]{4}-)`;
export const TOKEN_END = String.raw`(?!\w|[.-]\d|-[\da-fA-F]{4})`;

/** The clue of a type whose values have seven digits or more. */
export const LONG_NUMBER = /\d(?:\W{0,3}\d){6}/;
/** Most long numbers are dates, and one that stands alone is no part of such a value. */
export const LONG_NUMBER_BUT_DATE = new RegExp(
  String.raw`(?!\d{3,4}-[01]\d-[0-3]\d(?<=[ "](?:19|20).{8})(?!\W{0,3}\d))${LONG_NUMBER.source}`,
);

/** Any of the alternatives as a word, or as a part of a `snake_case` name. */
export function cue(alternatives: string): string {
  return String.raw`(?<!(?<!\\)[a-z])(?:${alternatives})(?![a-z])`;
}

/** Calls `accept` on each match. After one that it refuses, a later start inside it is tried. */
export function eachMatch(
  pattern: RegExp | WordPattern,
  text: string,
  accept: (match: RegExpExecArray) => boolean,
): void {
  pattern.lastIndex = 0;
  for (let match = pattern.exec(text); match; match = pattern.exec(text)) {
    if (!accept(match)) pattern.lastIndex = match.index + 1;
  }
}

/** As `matchAll`, which copies the pattern each time. No match may be empty. */
export function everyMatch(
  pattern: RegExp | WordPattern,
  text: string,
  visit: (match: RegExpExecArray) => void,
): void {
  pattern.lastIndex = 0;
  for (let match = pattern.exec(text); match; match = pattern.exec(text)) visit(match);
}

/** Finds the first group, which must end the match, wherever `isValid` agrees. */
export function scanFor(
  pattern: RegExp | WordPattern,
  isValid: (value: string, text: string, start: number) => boolean = () => true,
): Detector['scan'] {
  return (text, onMatch) =>
    eachMatch(pattern, text, (match) => {
      const value = match[1] as string;
      const end = match.index + match[0].length;
      if (!isValid(value, text, end - value.length)) return false;
      onMatch(end - value.length, end);
      return true;
    });
}

/** For a type whose every value holds the clue. */
export function detectorOf(
  reach: number,
  scans: readonly Detector['scan'][],
  clue: RegExp,
): Detector {
  return {
    reach,
    clue,
    isNearClue: true,
    scan(text, onMatch): void {
      for (const scan of scans) scan(text, onMatch);
    },
  };
}

/** A scan, and a pattern without a match of which it finds nothing. */
export type GatedScan = readonly [gate: RegExp, scan: Detector['scan']];

/** One pass over a text tells which of the scans it needs. */
export function gatedScans(scans: readonly GatedScan[]): Detector['scan'] {
  const gates = new PatternSet(scans.map(([gate]) => gate));
  return (text, onMatch) => {
    const open = gates.matchingIn(text);
    if (open === 0) return;
    for (const [at, [, scan]] of scans.entries()) if (open & (1 << at)) scan(text, onMatch);
  };
}

/** `pattern` is sticky, and its `lastIndex` is left at the end of the match. */
export function matchesAt(pattern: RegExp, text: string, at: number): boolean {
  pattern.lastIndex = at;
  return pattern.test(text);
}

/** Builds a test of whether the text just before a position matches `source`. */
export function precededBy(source: string, flags = 'i'): (text: string, at: number) => boolean {
  const pattern = new RegExp(`(?<=${source})`, `${flags}y`);
  return (text, at) => matchesAt(pattern, text, at);
}

export function digitsOf(value: string): string {
  return value.replace(/\D/g, '');
}

/** A Unix time from 2014 to 2033, in seconds, milliseconds, microseconds or nanoseconds. */
export const EPOCH_TIME = /^1[4-9]\d{8}(?:\d{3}){0,3}$/;
