import {
  cue,
  detectorOf,
  EPOCH_TIME,
  isNamedAsId,
  scanFor,
  TOKEN_END,
  TOKEN_START,
} from '../detector.ts';

const EXTENSION = String.raw`(?: ?(?:x|ext\.?) ?\d{1,6})?`;
const numberPattern = (before: string, number: string, after = ''): RegExp =>
  new RegExp(
    `${before}${TOKEN_START}((?:${number})${EXTENSION})${TOKEN_END}(?!:\\d)${after}`,
    'gi',
  );
/** From `least` to `most` digits, with separators and brackets between them. */
const digits = (min: number, max: number): string =>
  String.raw`\d(?:(?:[ ./-]|[ -]?\(|\)[ .-]?| - )?\d){${min - 1},${max - 1}}`;

// These forms are telephone numbers wherever they stand.
const FORMS = [
  String.raw`\+1[ .-]?(?:\(\d{3}\)|\d{3})[ .-]?\d{3}[ .-]?\d{4}`,
  String.raw`(?:\+|\((?=\+\d{1,3}\))\+)(?=[2-9])(?!\d{1,9}(?:\.\d{1,15})?(?![\d ().-]))${digits(8, 15)}`,
  String.raw`(?:(?:00)?1[ .-])?(?:\(\d{3}\) ?\d{3}[ .-]|\d{3}-\d{3}-|\d{3}\.\d{3}\.)\d{4}`,
  String.raw`(?<!\d )[2-9]\d\d \d{3} \d{4}(?! \d)`,
  String.raw`\((?:0\d{1,4}|\d{2,3})\) ?\d{3,5}[ -]\d{4}`,
  // A national number: the trunk prefix 0, an area code, and groups.
  String.raw`(?<!\d )0[1-9](?=(?:[ .-]?\d){8,9}(?![ .-]?\d))\d{0,3}(?:[ .-]\d{2,8}){1,4}`,
];

const NOUNS = cue(
  '(?:tele|cell|home|work)?phones?(?:number)?|tel|mobile|cell|fax|whatsapp|hotline|landline|' +
    't[eé]l[eé]fono?|téléphone|telefone|handy(?:nummer)?|telefonnummer|(?:my|contact) number',
);
const VERBS = cue(
  'call(?:s|ed|ing)?|dial(?:l?ed|l?ing)?|ring|text(?:s|ed|ing)?|sms|messages?|' +
    'reach(?:ed|able)?|contact(?:ed)?|answer(?:s|ing)?',
);
const CUES = [
  String.raw`${NOUNS}[^\d.!?]{0,30}?\.?\s?`,
  `${VERBS}(?: [a-z']{1,12}){0,3} (?:at|on|to|from|via|me|us):? `,
  `${cue('call|dial')}:? `,
  String.raw`${cue('desk|office|home|work|contact')}:\s{0,3}`,
  String.raw`(?:电话|電話|手机|手機)\D{0,6}`,
];
/** As in a signature, and not as in `1 200 000 mobile users`. */
const TRAILING_CUE = String.raw`[ -]\(?(?:office|fax|mobile|cell|home|work|phone)\b(?! [a-z])`;
const ANY_NUMBER = `[+(]{0,2}${digits(7, 15)}`;

const DATE =
  /^(?:(?:19|20)\d\d([./-])[01]?\d\1[0-3]?\d|[0-3]?\d([./-])[0-3]?\d\2(?:19|20)\d\d)(?!\d)/;
const OTHER_NUMBER =
  /^(?:\+?\d{1,15}\.\d{1,9}|\d{1,3}(?:\.\d{1,3}){3}|(?:19|20)\d\d ?- ?(?:19|20)\d\d|\d{5}-\d{4}|\d{1,3}(?:[ .]?000){2,4})$/;

function isPhone(value: string, text: string, start: number): boolean {
  if (DATE.test(value) || OTHER_NUMBER.test(value) || EPOCH_TIME.test(value)) return false;
  return value.startsWith('+') || !isNamedAsId(text, start);
}

const HAS_TRAILING_CUE = new RegExp(TRAILING_CUE, 'i');
const scanBeforeCues = scanFor(numberPattern('', ANY_NUMBER, `(?=${TRAILING_CUE})`), isPhone);

export const phone = detectorOf(160, [
  scanFor(numberPattern('', FORMS.join('|')), isPhone),
  scanFor(numberPattern(`(?:${CUES.join('|')})`, ANY_NUMBER), isPhone),
  (text, onMatch) => HAS_TRAILING_CUE.test(text) && scanBeforeCues(text, onMatch),
]);
