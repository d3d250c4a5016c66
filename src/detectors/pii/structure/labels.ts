import { PLACEHOLDERS } from '../spans.ts';

export const MAX_NAME_LENGTH = 64;

export function splitCamelCase(text: string): string {
  if (!/[A-Z]/.test(text)) return text;
  return text.replace(/([a-z\d])([A-Z])|([A-Z])([A-Z][a-z]{2})/g, '$1$3 $2$4');
}

/** `customerPhone`, `CUSTOMER_PHONE` and `customer%5Bphone%5D` are all `customer phone`. */
export function wordsOf(name: string): string {
  // As in prose, a placeholder ends what a label can say.
  const end = name.slice(-MAX_NAME_LENGTH);
  const unmasked = end.includes('[') ? (end.split(PLACEHOLDERS).at(-1) ?? '') : end;
  return splitCamelCase(unmasked)
    .replace(/(?:%(?:5 ?[BDbd]|20)|[^\p{L}\p{M}\p{N}#])+/gu, ' ')
    .trim()
    .toLowerCase();
}

/** Keys that say little without the key above them. */
const GENERIC_KEY =
  /^(?:numbers?|num|no|nr|id|codes?|name|first|last|middle|given|family|full|home|work|office|primary|secondary|main|raw|formatted|national|e164|date|conditions?|city|town|state|county|province|line_?\d|\d{1,3})$/i;
export const VALUE_KEY = /^(?:values?|val|wert|valeur|valor|valore|waarde)$/i;

/** The name of a value, as in `phone number` for `{"phone": {"number": …}}`. */
export function nameUnder(parent: string, key: string): string {
  if (parent === '') return key;
  if (VALUE_KEY.test(key)) return parent;
  return GENERIC_KEY.test(key) ? `${parent.slice(-MAX_NAME_LENGTH)} ${key}` : key;
}

const FIELD_WORD =
  /\b(?:(?:first|last|full|sur|user|vor|nach)?names?|nom|nombre|nome|naam|e?mail|\w*phones?|tel|t[eé]l[eé](?:f|ph)\w+|mobile?|cell|fax|handy|add?ress?e?|street|city|zip|postcode|ssn|card|iban|ip|mrn|icd|diagnosis|dob|birth\w*|passport|licen[cs]e|tax|password|secret|token|key|id|number|date|price|amount|count|total)\b/;

/** Whether this is a usual name for a field, which sets it apart from a few words of prose. */
export function isFieldName(name: string): boolean {
  if (name.length > MAX_NAME_LENGTH) return false;
  const words = wordsOf(name);
  return FIELD_WORD.test(words) && words.split(' ').length <= 4;
}
