import { type Detector, eachMatch, TOKEN_START } from '../detector.ts';

const COUNTRIES_BY_LENGTH = {
  15: 'NO',
  16: 'BE',
  18: 'DK FI FK FO GL NL SD',
  19: 'MK SI',
  20: 'AT BA EE KZ LT LU MN XK',
  21: 'CH HR LI LV',
  22: 'BG BH CR DE GB GE IE ME RS VA',
  23: 'AE GI IL IQ OM SO TL',
  24: 'AD CZ ES MD PK RO SA SE SK TN VG',
  25: 'LY PT ST',
  26: 'IS TR',
  27: 'BI DJ FR GR IT MC MR SM',
  28: 'AL AZ BY CY DO GT HN HU LB NI PL SV',
  29: 'BR EG PS QA UA',
  30: 'JO KW MU YE',
  31: 'MT SC',
  32: 'LC',
  33: 'RU',
};

const LENGTHS = new Map(
  Object.entries(COUNTRIES_BY_LENGTH).flatMap(([length, countries]) =>
    countries.split(' ').map((country) => [country, Number(length)] as const),
  ),
);

const OPENING = new RegExp(String.raw`${TOKEN_START}([A-Za-z]{2})\d\d(?=[ -]?[A-Za-z\d]{4})`, 'g');

/** 0 to 9 for a digit, 10 to 35 for a letter, and otherwise -1. */
function valueAt(text: string, at: number): number {
  const code = text.charCodeAt(at);
  if (code >= 48 && code <= 57) return code - 48;
  const lower = code | 32;
  return lower >= 97 && lower <= 122 ? lower - 87 : -1;
}

function appendMod97(remainder: number, value: number): number {
  return (remainder * (value > 9 ? 100 : 10) + value) % 97;
}

/** Where an IBAN of this length ends, or -1 if its check digits are wrong. */
function endOf(text: string, start: number, length: number): number {
  let remainder = 0;
  let at = start + 4;
  for (let read = 4; read < length; read++) {
    if (text[at] === ' ' || text[at] === '-') at++;
    const value = valueAt(text, at++);
    if (value < 0) return -1;
    remainder = appendMod97(remainder, value);
  }
  for (let read = 0; read < 4; read++)
    remainder = appendMod97(remainder, valueAt(text, start + read));
  return remainder === 1 && valueAt(text, at) < 0 ? at : -1;
}

export const iban: Detector = {
  reach: 80,
  clue: /\d\d(?<=[A-Za-z]{2}..)\W?\w{4}/,
  narrowClue: /\d\d(?<=[A-Za-z]{2}..)(?:\W?\w){11}/,
  isNearClue: true,
  shortest: 15,
  scan: (text, onMatch) =>
    eachMatch(OPENING, text, ({ index: start, 1: country = '' }) => {
      const length = LENGTHS.get(country.toUpperCase());
      const end = length ? endOf(text, start, length) : -1;
      if (end >= 0) onMatch(start, end);
      return end >= 0;
    }),
};
