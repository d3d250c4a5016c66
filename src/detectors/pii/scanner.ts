// Finds personal data in text, as spans that can be masked. Each built-in type has a detector in
// types/, and a check can add its own patterns and keywords. Like the injection detector beside it,
// it takes text and knows nothing of the engine.

import type { CheckOf } from '../../model/schema/checks.ts';
import { PII_TYPES, type PiiKind, type PiiType } from '../../model/schema/pii.ts';
import type { Detector } from './detector.ts';
import { mergeSpans, type PiiSpan, PLACEHOLDERS } from './spans.ts';
import { creditCard } from './types/credit-card.ts';
import { keywordDetector, patternDetector } from './types/custom.ts';
import { emailAddress } from './types/email.ts';
import { iban } from './types/iban.ts';
import { ip } from './types/ip.ts';
import { icd, mrn } from './types/medical.ts';
import { phone } from './types/phone.ts';
import { ssn } from './types/ssn.ts';

/** If two detectors find the same text, the earlier one gives its type. */
const DETECTORS: Record<PiiType, Detector> = {
  email: emailAddress,
  iban,
  credit_card: creditCard,
  ssn,
  ip,
  mrn,
  icd,
  phone,
};

/**
 * Masking can expose a new finding. After this many rounds, the remaining piece is masked entirely.
 */
const MAX_ROUNDS = 8;
const MAX_KEY_LENGTH = 64;
/** Every value of a built-in type contains one of these, so text without them is skipped. */
const DIGIT_OR_AT = /[\d@]/;
const LOOK_ALIKES = /[\u00a0\u2007\u2009\u202f\u3000\u2010-\u2013\u2212\uff01-\uff5e]/g;

/** Full-width forms, typographic spaces and dashes as ASCII. Positions stay as they are. */
function toAscii(text: string): string {
  return text.replace(LOOK_ALIKES, (character) => {
    const code = character.charCodeAt(0);
    if (code > 0xff00) return String.fromCharCode(code - 0xfee0);
    return /\s/.test(character) ? ' ' : '-';
  });
}

type NamedDetector = readonly [PiiKind, Detector];

/** Finds what one `pii` check looks for. */
export class PiiScanner {
  /** A finding depends only on text this near to it. Infinite for a pattern like `a+`. */
  readonly reach: number;
  readonly #builtIn: readonly NamedDetector[];
  readonly #custom: readonly NamedDetector[];

  constructor({
    detect = [...PII_TYPES],
    patterns = [],
    keywords = [],
  }: Omit<CheckOf<'pii'>, 'type'>) {
    const all = Object.entries(DETECTORS) as [PiiType, Detector][];
    this.#builtIn = all.filter(([type]) => detect.includes(type));
    this.#custom = [
      ...patterns.map((source): NamedDetector => ['pattern', patternDetector(source)]),
      ...(keywords.length > 0 ? [['keyword', keywordDetector(keywords)] as const] : []),
    ];
    this.reach = Math.max(0, ...[...this.#builtIn, ...this.#custom].map(([, { reach }]) => reach));
  }

  /**
   * Returns the findings, sorted and not overlapping. The text between placeholders or findings is
   * scanned again piece by piece, so masked text has no findings. `key` is the text's key in its
   * map, which counts as context like a preceding word.
   */
  find(text: string, key = ''): PiiSpan[] {
    const spans: PiiSpan[] = [];
    const words = key.slice(-MAX_KEY_LENGTH).replace(/([a-z])([A-Z])/g, '$1 $2');
    let prefix = words && `${words}: `;
    let from = 0;
    for (const { index, 0: placeholder } of text.includes('[') ? text.matchAll(PLACEHOLDERS) : []) {
      this.#findIn(text.slice(from, index), prefix, from, 0, spans);
      from = index + placeholder.length;
      prefix = '';
    }
    this.#findIn(text.slice(from), prefix, from, 0, spans);
    return spans;
  }

  #findIn(piece: string, prefix: string, offset: number, round: number, into: PiiSpan[]): void {
    const spans = piece === '' ? [] : this.#scan(piece, prefix);
    const [first] = spans;
    if (!first) return;
    if (round === MAX_ROUNDS) {
      into.push({ kind: first.kind, start: offset, end: offset + piece.length });
      return;
    }
    let from = 0;
    for (const { kind, start, end } of spans) {
      this.#findIn(
        piece.slice(from, start),
        from === 0 ? prefix : '',
        offset + from,
        round + 1,
        into,
      );
      into.push({ kind, start: offset + start, end: offset + end });
      from = end;
    }
    this.#findIn(piece.slice(from), '', offset + from, round + 1, into);
  }

  #scan(piece: string, prefix: string): PiiSpan[] {
    const spans: PiiSpan[] = [];
    const run = (detectors: readonly NamedDetector[], text: string, shift: number): void => {
      for (const [kind, detector] of detectors) {
        detector.scan(text, (start, end) => {
          if (end > start && start >= shift)
            spans.push({ kind, start: start - shift, end: end - shift });
        });
      }
    };
    const text = toAscii(piece);
    if (DIGIT_OR_AT.test(text)) run(this.#builtIn, prefix + text, prefix.length);
    run(this.#custom, piece, 0);
    return mergeSpans(spans);
  }
}
