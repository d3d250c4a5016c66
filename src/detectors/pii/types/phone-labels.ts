import { matchesAt } from '../detector.ts';
import { endsWith, isQuantity, WORDS_LENGTH } from '../number-context.ts';
import { WordPattern } from '../word-pattern.ts';

// Whether the words around a number make it a phone number. The less it looks like one, the closer
// they must tie it to a telephone. They are English, German, French, Spanish, Italian, Portuguese,
// Dutch, Polish and Scandinavian, in lower case.

const word = (alternatives: string): string => String.raw`(?<!\p{L})(?:${alternatives})(?!\p{L})`;

const NOUNS =
  '(?:tele|cell|home|work|mobile)?phones?(?:number|no)?|tel|tél|tlf|tfn|ph|mob|mobiles?|cell|(?:tele)?fax(?:nummer)?|' +
  'whatsapp|hotline|helpline|landline|msisdn|caller id|(?:my|contact|callback) number|contact no|' +
  't[eé]l[eé](?:f|ph)on(?:[eoui]s?|nummer|nr)?|telefoon(?:nummer)?|handy(?:nummer)?|rufnummer|festnetz|durchwahl|' +
  'mobil(?:nummer|telefon)?|mobiel|gsm|portable|m[oó]vil|celular|cellulare|telem[oó]vel|kom[oó]rka|puhelin|' +
  'meine nummer|mon num[eé]ro|mi n[uú]mero|mio numero|meu n[uú]mero|mijn nummer';
const VERBS =
  'call(?:ed|ing)?|dial(?:l?ed|l?ing)?|ring|phoned?|text(?:ed|ing)?|message|sms|reach(?:ed|able)?|contact(?:ed)?|answer(?:ing)?|' +
  'anrufen|rufe?n?|erreich(?:en|bar|st)|appel(?:er|ez|le)|joindre|joignable|contactez|ll[aá]m(?:a|ar|e)(?:me|nos)?|' +
  'chiam(?:a|are|ate)(?:mi|ci)?|lig(?:ue|ar)|bel(?:len)?|bereikbaar|zadzwoń';
const NOUN = word(NOUNS);
const VERB = word(VERBS);
const PLACES = 'home|work|office|desk|direct';
const IDEOGRAPHS = '电话|電話|手机|手機';
const PRONOUN = 'me|us|him|her|them|you|mich|uns|sie|moi|nous|mij|ons';
const AT = 'at|on|via|under|unter|au|al|para|op|pod';
/** Words that may stand between a label and its value. */
const FILLER =
  'numbers?|num|no|nr|n[°º]|nummer|num[eé]ro|n[uú]mero|is|was|are|to|from|as|now|here|ist|lautet|est|le|es|el|è|é|il|o|' +
  'home|work|office|mobile|business|personal|alt|other|primary|secondary|main|direct|raw|formatted|national|e164|(?:\\d )?value|privat|fixe|fijo|de contacto';
const GAP = String.raw`(?: ?\d(?=\W)|(?<=number),|,(?=\d|$))?(?:[\s"'\x60*:=#>([\]|?)-]|</?[a-z]{1,6}>){0,12}`;
/** The numbers before this one in a list. */
const EARLIER = String.raw`(?:[+(]{0,2}\d[\d ().-]{5,18}\d['"]? ?(?:[,;/]|or|and|oder|ou|o|\s{1,12}-) ?['"]?){0,3}`;
const OWNER = String.raw` (?:of|for|on|i|we|you|von|de|di|van) [\p{L}' ]{1,30}(?: (?:is|ist|est|es)|:)`;

/** The label is right before the number, so nothing else needs to speak for it. */
export const hasPhoneLabel = endsWith(
  String.raw`(?:${NOUN}(?:(?<=\b\p{L}{2,3})\.)?(?:[ (]{1,2}(?:${FILLER})[.)]?){0,4}(?:${OWNER})?${GAP}|(?:${IDEOGRAPHS})\D{0,6})${EARLIER}`,
);
/** As on a business card. */
const isPlaceLabel = endsWith(
  String.raw`(?:^|[\n,;|(.]) {0,8}(?:${PLACES}):\s{0,3}|\bcontact:\s{0,3}`,
);
/** As in "ring buffer at" and "call stack at". */
const NOT_A_NOUN = `(?!(?<=${word('ring|text|message|sms|answer')}) (?!(?:${PRONOUN}|the|my|our) )| (?:stack|site) )`;
/** "Call Ann on", "reach me at" and "dial", but not "the call failed at" or "calls rose to". */
const isInvitation = endsWith(
  String.raw`(?:${VERB}${NOT_A_NOUN}(?:[ -](?:${PRONOUN}|back|(?:the|my|our) \p{L}{2,16}|(?!\p{L}{1,16}ed )\p{L}{2,16})){0,3} (?:${AT})|${VERB}[ -](?:${PRONOUN})|${word('call|dial')}):? (?:le )?${EARLIER}`,
);
/** "An SMS to", as opposed to "calls rose to". */
const namesRecipient = endsWith(
  `${word('calls?|texts?|messages?|sms|fax')}(?: (?:it|them|this|that|sent))? to `,
);
const isAboutPhones = endsWith(
  String.raw`(?:${NOUN}|${VERB}|${word('calls|texts|messages|voicemail')})(?:[^\d.!?\n]|\.(?=\S)){1,40}`,
);
const isOtherKey = endsWith(String.raw`(?<!phones? \p{L}{1,16}["']?)[:=#][ "']{0,2}`);
/** As in a signature, and not as in `1 200 000 mobile users`. */
const TRAILING_LABEL = /[ -]\(?(?:office|fax|mobile|cell|home|work|phone)\b(?! [a-z])/iy;

const ANY_CUE = new WordPattern(
  new RegExp([NOUNS, VERBS, PLACES, IDEOGRAPHS, 'voicemail'].join('|').replaceAll(' ', '.?'), 'gi'),
);
const TRAILING_LENGTH = 12;

/** A quick test that most numbers fail, and without which the others here cannot pass. */
export function isNearCue(text: string, start: number, end: number): boolean {
  ANY_CUE.lastIndex = 0;
  return (
    ANY_CUE.exec(text.slice(Math.max(0, start - WORDS_LENGTH), end + TRAILING_LENGTH)) !== null
  );
}

/** Groups that no amount is written in, a trunk prefix, or the ten digits of North America. */
function looksLikePhone(value: string): boolean {
  if (/^\d+$/.test(value)) return /^0[1-9]\d{7,10}$|^1?[2-9]\d\d[2-9]\d{6}$/.test(value);
  return !/^[1-9]\d{0,2}(?:[ .]\d{3})+$/.test(value);
}

/** Weaker evidence, which an amount or the value of another key outweighs. */
export function suggestsPhone(words: string, text: string, start: number, end: number): boolean {
  const isSuggested =
    matchesAt(TRAILING_LABEL, text, end) || isIntroduced(words, text.slice(start, end));
  return isSuggested && !isQuantity(text, start, end);
}

function isIntroduced(words: string, value: string): boolean {
  if (isPlaceLabel(words) || isInvitation(words)) return true;
  if (value.length >= 8 && namesRecipient(words)) return true;
  const isOtherValue = /^\d+$/.test(value) && isOtherKey(words);
  return !isOtherValue && looksLikePhone(value) && isAboutPhones(words);
}
