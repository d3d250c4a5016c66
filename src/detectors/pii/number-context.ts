// What the words around a number say that it is. A card, a phone number and an order number can have
// the same digits, so the detectors of numbers share this evidence.

import { matchesAt, precededBy } from './detector.ts';
import { splitCamelCase } from './structure/labels.ts';

export const WORDS_LENGTH = 96;

/** The text before a position in lower case, with the words of any naming style set apart. */
export function wordsBefore(text: string, at: number): string {
  return splitCamelCase(text.slice(Math.max(0, at - WORDS_LENGTH), at))
    .toLowerCase()
    .replace(/_|[.-](?<=\p{L}.)(?=\p{L})/gu, ' ');
}

/** Builds a test of how such words end. It matches backwards, so it fails at once on most. */
export function endsWith(source: string): (words: string) => boolean {
  const isBefore = precededBy(source, 'u');
  return (words) => isBefore(words, words.length);
}

const NUMBER_WORD = String.raw`(?: (?:ids?|numbers?|num|no\.?|nr\.?|code))`;
const GAP = String.raw`(?: (?:is|was))?[\s"'\x60*:=#>([-]{0,6}`;
const MEASURES = 'ts|timestamp|time|epoch|offset|size|length|count|total|amount|bytes|duration';
const THINGS =
  `${MEASURES}|` +
  'uuid|guid|order|invoice|ticket|tracking|serial|sku|isbn|ean|upc|gtin|imei|part|' +
  'ref|reference|build|version|seq|sequence|nonce|trace|span|zip|postcode|transaction|txn|batch|job|task|' +
  'session|block|seed|hash|checksum|crc|inode|pid|' +
  '(?:bestell|rechnungs|auftrags|artikel)(?:nummer|nr)|commande|facture|pedido|factura|ordine|fattura';
/** These are everyday words too, so they name a number only with `id` or the like after them. */
const THINGS_WITH_IDS =
  'request|message|event|item|product|model|case|issue|shipment|document|file|run|thread|process|correlation';
const endsWithThing = endsWith(
  String.raw`(?:^|\P{L})(?:(?:${THINGS})${NUMBER_WORD}?|(?:${THINGS_WITH_IDS})${NUMBER_WORD})${GAP}`,
);
/** The thing is not the subject, as in "my SSN for reference:" and "the card for the order is". */
const isAside = endsWith(
  String.raw`\b(?:(?:ssn|social security|card|call|phone|text|reach|contact)\b[^\d.:\n]{0,30} (?:for|on|about|with|in)(?: (?:the|this|that|my|your|our|an?))? \p{L}+(?::| is| was)|to order:)[ *]{0,3}`,
);
const endsWithMeasure = endsWith(String.raw`(?:^|\P{L})(?:${MEASURES})${GAP}`);
/** No time or amount is written like `415-555-0132` or `536-90-4399`. */
const NO_MEASURE = /^(?:1-)?(?:\(\d{3}\) ?|\d{3}-)\d{2,3}-\d{4}$/;

/** The words end with the name of a thing, and the value is that thing's number. */
export function namesThing(words: string, value: string): boolean {
  if (!endsWithThing(words) || isAside(words)) return false;
  return !(NO_MEASURE.test(value) && endsWithMeasure(words));
}

const namesId = endsWith(
  String.raw`(?:^|\P{L})(?<!(?:tax|national|personal|card|caller|social|security) )ids?${GAP}`,
);

/**
 * The label says that this is the number of a thing, as `order no.` does. `Tax ID` and `Customer ID`
 * do not, but any id may be an unbroken run of digits that passes a checksum by chance.
 */
export function isImpersonal(words: string, value: string): boolean {
  return namesThing(words, value) || (/^\d+$/.test(value) && namesId(words));
}

const UNIT =
  /(?:%|[€$£]| ?(?:[nuµm]s|[kmgt]i?b|eur|usd|gbp|chf|km|kg)\b| (?:€|bytes|bits|(?:milli)?seconds|times|users|people|rows|records|items|requests|calls|messages|tokens|euros?|dollars|pounds|per)\b)/iy;
const ROUND = /^[1-9]\d{0,2}(?:[ .]?\d{3})*[ .]?000$|^[1-9]\d*00 ?- ?[1-9]\d*00$/;
const followsAmountWord = precededBy(
  String.raw`[$€£¥] ?|\b(?:about|around|over|nearly|almost|than|costs?|took|usd|eur|gbp|(?:rose|grew|fell|up|down|(?:in|de)creased|dropped|climbed|jumped) (?:to|by|from)|(?:volume|count|rate|total|size|traffic|duration|latency|limit)s? (?:at|of|to|is)) `,
);

/** An amount of something: it has a unit, or is a round number or a range of them. */
export function isQuantity(text: string, start: number, end: number): boolean {
  return (
    matchesAt(UNIT, text, end) ||
    followsAmountWord(text, start) ||
    ROUND.test(text.slice(start, end))
  );
}

/** The number is the seconds or the milliseconds of a time, as in `10:15:03.217 48211`. */
export const continuesTime = precededBy(
  String.raw`(?<!\d)\d\d?:(?=[0-5]\d[ .])|\d:\d\d:\d\d,(?=\d{3} )`,
);
