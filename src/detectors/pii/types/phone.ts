import {
  type Detector,
  detectorOf,
  digitsOf,
  EPOCH_TIME,
  eachMatch,
  LONG_NUMBER,
  LONG_NUMBER_BUT_DATE,
  matchesAt,
  scanFor,
  TOKEN_END,
  TOKEN_START,
} from '../detector.ts';
import { continuesTime, isImpersonal, isQuantity, wordsBefore } from '../number-context.ts';
import { shortcuts } from '../shortcuts.ts';
import { hasPhoneLabel, isNearCue, suggestsPhone } from './phone-labels.ts';
import { isNationalNumber, isPossibleNumber, isValidNumber } from './phone-plans.ts';

const EXTENSION = String.raw`(?: ?(?:x|ext\.?) ?\d{1,6})?`;
const numberPattern = (number: string): RegExp =>
  new RegExp(
    String.raw`(?=[\d+(])${TOKEN_START}((${number})${EXTENSION})${TOKEN_END}(?!:\d)`,
    'gi',
  );
/** From `min` to `max` digits, with separators and brackets between them. */
const digits = (min: number, max: number): string =>
  String.raw`\d(?:(?:[ ./-]|[ -]?\(|\)[ .-]?| [-/] )?\d){${min - 1},${max - 1}}`;

// These forms are telephone numbers wherever they stand.
const NATIONAL = numberPattern(
  [
    String.raw`\+1[ .-]?(?:\(\d{3}\)|\d{3})[ .-]?\d{3}[ .-]?\d{4}`,
    String.raw`(?:(?:00)?1[ .-])?(?:\(\d{3}\) ?\d{3}[ .-]|\d{3}-\d{3}-|\d{3}\.\d{3}\.|[2-9]\d\d(?: [2-9]\d\d-|-[2-9]\d\d ))\d{4}`,
    String.raw`(?<!\d )(?:1[ -](?=\d{3} [2-9]))?[2-9]\d\d \d{3} \d{4}(?! \d)`,
    String.raw`(?<![\w.]/)[2-9]\d\d/[2-9]\d\d-\d{4}`,
    String.raw`\((?:0\d{1,4}|\d{2,3})\) ?\d{3,5}[ -]\d{4}`,
    // The trunk prefix 0, an area code, and groups. One dot among spaces is a decimal point, and a
    // sign before the 0 makes it a time zone.
    String.raw`(?<!\d |\d ?[+-])0[1-9](?=(?:[ .-]?\d){8,9}(?![ .-]?\d))\d{0,3}(?:(?:[ -]\d{2,8}){1,4}|[ -]?(?:\.?\d{2,8})(?:\.\d{2,8}){1,3})`,
  ].join('|'),
);
const INTERNATIONAL = numberPattern(
  String.raw`(?:\+|\((?=\+\d{1,3}\))\+|(?<!\d )(?:00 ?|011[ -]))(?=[2-9])(?!\d{1,9}(?:\.\d{1,15})?(?![\d ().-]))${digits(8, 15)}`,
);
/** Each of those has a `+` or nine digits, which a date and most ids have not. */
const KNOWN_FORM = /\+\d|\d(?:\W{0,3}\d){8}/;
const ANY_NUMBER = numberPattern(String.raw`(?<!\d )[+(]{0,2}${digits(7, 15)}`);

const DATE =
  /^\(?(?:(?:19|20)\d\d([./-])[01]?\d\1[0-3]?\d|[0-3]?\d([./-])[0-3]?\d\2(?:19|20)\d\d)(?!\d)/;
const OTHER_NUMBER =
  /^[+(]?(?:\d{1,15}\.\d{1,15}|\d{1,3}(?:\.\d{1,3}){3}|(?:19|20)\d\d ?[-/] ?(?:19|20)\d\d|\d{5}-\d{4}|\d{1,3}(?:[ .]?000){2,4})$/;
/** Padded ids start with zeros too, so the country's code must stand apart. */
const EXIT_CODE = /^(?:00 ?|011[ -])(\d{1,3}[ (.-].*)/;
/** As in `+44 20 7946 0958 2 times`. */
const COUNT = / \d{1,2}$/;
const NEXT_WORD = / [a-z]/y;

function isOtherNumber(value: string, text: string, start: number): boolean {
  return DATE.test(value) || OTHER_NUMBER.test(value) || continuesTime(text, start);
}

function isNational(value: string, text: string, start: number): boolean {
  if (isOtherNumber(value, text, start)) return false;
  return value.startsWith('+') || !isImpersonal(wordsBefore(text, start), value);
}

/** A `+` and groups are enough, even with a digit mistyped. Anything less needs a numbering plan. */
function isInternational(number: string, text: string, start: number): boolean {
  if (isOtherNumber(number, text, start)) return false;
  const dialled = EXIT_CODE.exec(number)?.[1];
  if (!dialled) return number[0] !== '0' && (!/^\+\d+$/.test(number) || isPossibleNumber(number));
  return !isImpersonal(wordsBefore(text, start), number) && isValidNumber(`+${digitsOf(dialled)}`);
}

const scanInternational: Detector['scan'] = (text, onMatch) =>
  eachMatch(INTERNATIONAL, text, ({ index, 0: value, 2: number = '' }) => {
    const end = index + value.length;
    const shorter = matchesAt(NEXT_WORD, text, end) ? value.replace(COUNT, '') : value;
    if (shorter !== value && !isPossibleNumber(value) && isValidNumber(shorter))
      onMatch(index, index + shorter.length);
    else if (isInternational(number, text, index)) onMatch(index, end);
    else return false;
    return true;
  });

/** Any other number needs the words around it, or the numbering plan of one of the regions. */
function scanOthers(regions: readonly string[]): Detector['scan'] {
  const isPhone = (number: string, text: string, start: number, end: number): boolean => {
    if (isOtherNumber(number, text, start)) return false;
    if (regions.length === 0 && !isNearCue(text, start, end)) return false;
    const words = wordsBefore(text, start);
    if (hasPhoneLabel(words)) return !EPOCH_TIME.test(number) || number.length === 10;
    if (EPOCH_TIME.test(number) || isImpersonal(words, number)) return false;
    if (suggestsPhone(words, text, start, end)) return true;
    return (
      regions.some((region) => isNationalNumber(number, region)) && !isQuantity(text, start, end)
    );
  };
  return (text, onMatch) =>
    eachMatch(ANY_NUMBER, text, ({ index, 0: value, 2: number = '' }) => {
      // A bracket that the number does not close is around it.
      const skipped = value.startsWith('(') && !value.includes(')') ? 1 : 0;
      const [start, end] = [index + skipped, index + value.length];
      if (isPhone(number.slice(skipped), text, start, end)) onMatch(start, end);
      return true;
    });
}

/** `regions` adds the national forms of those countries to what is found anyway. */
export function phoneNumber(regions: readonly string[] = []): Detector {
  const scanNational = scanFor(NATIONAL, isNational);
  const scanKnownForms: Detector['scan'] = (text, onMatch) => {
    if (shortcuts.areOn && !KNOWN_FORM.test(text)) return;
    scanNational(text, onMatch);
    scanInternational(text, onMatch);
  };
  const scans = [scanKnownForms, scanOthers(regions)];
  return { ...detectorOf(160, scans, LONG_NUMBER), narrowClue: LONG_NUMBER_BUT_DATE };
}
