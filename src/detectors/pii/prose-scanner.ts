import type { PiiKind } from '../../model/schema/pii.ts';
import { Clues, type Signs } from './clues.ts';
import type { Detector } from './detector.ts';
import type { IsIgnored } from './ignore.ts';
import { shortcuts } from './shortcuts.ts';
import { mergeSpans, type PiiSpan, PLACEHOLDERS } from './spans.ts';
import { wordsOf } from './structure/labels.ts';
import { otherReadingsOf } from './structure/readings.ts';

export type NamedDetector = readonly [PiiKind, Detector];

/**
 * Masking can expose a new finding. After this many rounds, the remaining piece is masked entirely.
 */
const MAX_ROUNDS = 8;
const LOOK_ALIKES = /[\u00a0\u2007\u2009\u202f\u3000\u2010-\u2013\u2212\uff01-\uff5e]/g;
/** Without one of these, a text has no look-alike and no other reading. */
const NOT_PLAIN = /[:=>%\u00a0\u2007-\uff5e]/;
const HAS_PLACEHOLDER = new RegExp(PLACEHOLDERS.source);
const MAX_CACHED_LABELS = 1000;

/** Full-width forms, typographic spaces and dashes as ASCII. Positions stay as they are. */
function toAscii(text: string): string {
  return text.replace(LOOK_ALIKES, (character) => {
    const code = character.charCodeAt(0);
    if (code > 0xff00) return String.fromCharCode(code - 0xfee0);
    return /\s/.test(character) ? ' ' : '-';
  });
}

/** Calls `visit` on each stretch between placeholders. */
function eachPiece(text: string, visit: (piece: string, offset: number) => void): void {
  let from = 0;
  for (const { index, 0: placeholder } of HAS_PLACEHOLDER.test(text)
    ? text.matchAll(PLACEHOLDERS)
    : []) {
    visit(text.slice(from, index), from);
    from = index + placeholder.length;
  }
  visit(text.slice(from), from);
}

/** Runs detectors on text that has no structure left in it. */
export class ProseScanner {
  readonly #builtIn: readonly NamedDetector[];
  readonly #custom: readonly NamedDetector[];
  readonly #isIgnored: IsIgnored | undefined;
  /** Undefined if some detector has no clue. */
  readonly #clues: Clues | undefined;
  /** The narrow clues, or the hints of the only detector. */
  readonly #signs: Signs | undefined;
  /** Those of the detectors that need only the text near them, and how much of it. */
  readonly #nearClues: Clues;
  readonly #margin: number;
  readonly #labels = new Map<string, string>();

  constructor(
    builtIn: readonly NamedDetector[],
    custom: readonly NamedDetector[],
    isIgnored: IsIgnored | undefined,
  ) {
    this.#builtIn = builtIn;
    this.#custom = custom;
    this.#isIgnored = isIgnored;
    const all = [...builtIn, ...custom].map(([, detector]) => detector);
    if (all.every(({ clue }) => clue)) {
      this.#clues = new Clues(all);
      this.#signs = new Clues(all, true);
    } else if (all.length === 1) this.#signs = all[0]?.hints;
    const near = all.filter(({ isNearClue }) => isNearClue);
    this.#nearClues = new Clues(near);
    this.#margin = near.length > 0 ? Math.max(...near.map(({ reach }) => reach)) : Infinity;
  }

  /** One cheap pass for these rules out most text. Undefined if any text may have a finding. */
  get signs(): Signs | undefined {
    return shortcuts.areOn ? this.#signs : undefined;
  }

  /** Whether the text, with or without its escapes, or its name has a clue. */
  mayHold(text: string, name: string): boolean {
    const clues = this.#clues;
    return text !== '' && (!clues || clues.areIn(text) || clues.areIn(name));
  }

  /** A name is a slice of its text, and would keep all of that in memory. */
  forgetLabels(): void {
    if (this.#labels.size > 0) this.#labels.clear();
  }

  /**
   * The text between placeholders or findings is scanned again piece by piece, so masked text has
   * no findings. `name` labels the start of the text.
   */
  find(text: string, name: string): PiiSpan[] {
    const spans: PiiSpan[] = [];
    if (!text.includes('[')) this.#findIn(text, name, 0, 0, spans);
    else
      eachPiece(text, (piece, offset) => this.#findIn(piece, offset ? '' : name, offset, 0, spans));
    return spans;
  }

  /** The matches of the check's own patterns and keywords. */
  findCustom(text: string): PiiSpan[] {
    const spans: PiiSpan[] = [];
    eachPiece(text, (piece, offset) =>
      this.#run(this.#custom, piece, '', spans, (at) => offset + at),
    );
    return mergeSpans(spans);
  }

  #findIn(piece: string, name: string, offset: number, round: number, into: PiiSpan[]): void {
    const spans = this.mayHold(piece, name) ? this.#scan(piece, name) : [];
    const [first] = spans;
    if (!first) return;
    if (round === MAX_ROUNDS) {
      into.push({ kind: first.kind, start: offset, end: offset + piece.length });
      return;
    }
    let from = 0;
    for (const span of spans) {
      this.#findIn(piece.slice(from, span.start), from ? '' : name, offset + from, round + 1, into);
      into.push({ ...span, start: offset + span.start, end: offset + span.end });
      from = span.end;
    }
    this.#findIn(piece.slice(from), '', offset + from, round + 1, into);
  }

  #scan(piece: string, name: string): PiiSpan[] {
    const spans: PiiSpan[] = [];
    const isPlain = shortcuts.areOn && !NOT_PLAIN.test(piece);
    const text = isPlain ? piece : toAscii(piece);
    this.#run(this.#builtIn, text, name, spans, (at) => at);
    if (!isPlain && this.#builtIn.length > 0) {
      for (const { start, content, name } of otherReadingsOf(text)) {
        if (isQuiet(this.signs, content.text, name) || !this.mayHold(content.text, name)) continue;
        this.#run(this.#builtIn, content.text, name, spans, (at) => start + content.writtenAt(at));
      }
    }
    if (this.#custom.length > 0) this.#run(this.#custom, piece, '', spans, (at) => at);
    return spans.length > 1 ? mergeSpans(spans) : spans;
  }

  #run(
    detectors: readonly NamedDetector[],
    text: string,
    name: string,
    into: PiiSpan[],
    positionOf: (at: number) => number,
  ): void {
    const label = this.#labelOf(name);
    const labelled = label + text;
    const isLong = shortcuts.areOn && labelled.length > 4 * this.#margin;
    const stretches = isLong ? this.#nearClues.surroundings(labelled, this.#margin) : undefined;
    let kind: PiiKind;
    let shift = 0;
    const isNameClue = name !== '' && (this.#clues?.areIn(name) ?? true);
    const onMatch = (from: number, to: number): void => {
      if (to <= from || from < shift) return;
      const value = text.slice(from - shift, to - shift);
      if (this.#isIgnored?.(value, kind)) return;
      const [start, end] = [positionOf(from - shift), positionOf(to - shift)];
      into.push(end - start === value.length ? { kind, start, end } : { kind, start, end, value });
    };
    for (const named of detectors) {
      const detector = named[1];
      kind = named[0];
      if (shortcuts.areOn && text.length < (detector.shortest ?? 0)) continue;
      if (!stretches || !detector.isNearClue) {
        shift = label.length;
        if (holdsClue(detector.clue, text, isNameClue ? name : ''))
          detector.scan(labelled, onMatch);
        continue;
      }
      for (const [start, end] of stretches) {
        const stretch = labelled.slice(start, end);
        shift = label.length - start;
        if (holdsClue(detector.clue, stretch, '')) detector.scan(stretch, onMatch);
      }
    }
  }

  #labelOf(name: string): string {
    let label = name && this.#labels.get(name);
    if (label !== undefined) return label;
    const words = wordsOf(name);
    label = words && `${words}: `;
    if (this.#labels.size < MAX_CACHED_LABELS) this.#labels.set(name, label);
    return label;
  }
}

function isQuiet(signs: Signs | undefined, text: string, name: string): boolean {
  return signs?.next(text, 0) === text.length && !signs.areInName(name);
}

function holdsClue(clue: RegExp | undefined, text: string, name: string): boolean {
  return !clue || clue.test(text) || (name !== '' && clue.test(name));
}
