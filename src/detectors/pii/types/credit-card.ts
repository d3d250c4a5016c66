import {
  cue,
  type Detector,
  digitsOf,
  EPOCH_TIME,
  eachMatch,
  LONG_NUMBER,
  LONG_NUMBER_BUT_DATE,
  precededBy,
  TOKEN_END,
  TOKEN_START,
} from '../detector.ts';
import { isImpersonal, isQuantity, wordsBefore } from '../number-context.ts';

const GROUPED = String.raw`\d{4}([ .-])(?:\d{6}\1\d{4,5}|\d{4}\1\d{4}\1(?:\d{4}(?:\1\d{3})?|\d{1,3}))`;
const NUMBER = new RegExp(String.raw`${TOKEN_START}(?:\d{12,19}|${GROUPED})${TOKEN_END}`, 'g');

/** The prefixes and lengths that the card networks issue. */
const ISSUED = new RegExp(
  `^(?:${[
    String.raw`4\d{12}(?:\d{3}){0,2}`, // Visa
    String.raw`(?:5[1-5]|2[2-7])\d{14}`, // Mastercard, Mir
    String.raw`3[47]\d{13}`, // American Express
    String.raw`3(?:0[0-59]|[689]\d)\d{11}(?:\d\d)?`, // Diners Club
    String.raw`35\d{14,17}|(?:2131|1800)\d{11}`, // JCB
    String.raw`6[0245]\d{14,17}`, // Discover, UnionPay, RuPay
    String.raw`(?:5018|5020|5038|5[6-8]\d\d|6304|6390|6759|676[1-3]|0604)\d{8,15}`, // Maestro
  ].join('|')})$`,
);

const NAMES = cue(
  '(?:credit|debit)?cards?|cc|pan|visa|mastercard|amex|maestro|(?:kredit)?karten?(?:nummer)?|carte|tarjeta|carta|cartão|(?:credit)?kaart(?:nummer)?|cardnumber',
);
const FOLLOWS_NAME = new RegExp(String.raw`${NAMES}\D{0,40}$`);
/** A negative number, or the end of a name such as `blk_-4980916519894289629`. */
const followsMinus = precededBy(String.raw`(?:^|[^\p{L}-])-`, 'u');
/** The line has a key or a time, as those of a log do. */
const MACHINE_OUTPUT = /\S ?[:=].*$/;

/** Passes over separators. */
function passesLuhn(text: string, start: number, end: number): boolean {
  let sum = 0;
  let doubles = false;
  for (let at = end - 1; at >= start; at--) {
    const digit = text.charCodeAt(at) - 48;
    if (digit < 0) continue;
    sum += doubles ? digit * 2 - (digit > 4 ? 9 : 0) : digit;
    doubles = !doubles;
  }
  return sum > 0 && sum % 10 === 0;
}

/**
 * One number in ten passes the checksum, so it also needs a known issuer or the word for it. Programs
 * print many 64-bit numbers, and few cards have their lengths.
 */
function isCard(text: string, start: number, end: number): boolean {
  if (!passesLuhn(text, start, end)) return false;
  const value = text.slice(start, end);
  const digits = digitsOf(value);
  const words = wordsBefore(text, start);
  if (isImpersonal(words, value)) return false;
  if (FOLLOWS_NAME.test(words)) return !EPOCH_TIME.test(digits);
  if (!ISSUED.test(digits)) return false;
  if (value !== digits) return true;
  if (digits.length >= 13 && digits.length <= 16) return !followsMinus(text, start);
  return !followsMinus(text, start) && !MACHINE_OUTPUT.test(words) && !isQuantity(text, start, end);
}

const FOUR_GROUPS = 19;

export const creditCard: Detector = {
  reach: 128,
  clue: LONG_NUMBER,
  narrowClue: LONG_NUMBER_BUT_DATE,
  isNearClue: true,
  shortest: 12,
  scan: (text, onMatch) =>
    eachMatch(NUMBER, text, ({ index: start, 0: { length } }) => {
      // A fifth group is more often the security code than a part of the number.
      const isShorter = length > FOUR_GROUPS && isCard(text, start, start + FOUR_GROUPS);
      if (!isShorter && !isCard(text, start, start + length)) return false;
      onMatch(start, start + (isShorter ? FOUR_GROUPS : length));
      return true;
    }),
};
