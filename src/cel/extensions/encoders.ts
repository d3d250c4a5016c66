import { COST_EXCEEDED, spend } from '../cost.ts';
import { CelError } from '../error.ts';
import { func, type Overload } from '../functions/overload.ts';
import { Bytes } from '../values.ts';
import { decodeJson } from './json.ts';

const NOT_BASE64 = new CelError('base64.decode: the text is not base64');
const BASE64_COST = 20;
/** Mostly for the exception that JSON.parse throws on a bad text. */
const JSON_COST = 500;
const JSON_COST_PER_CHARACTER = 6;

/** Padding is optional and line breaks are skipped. Buffer alone would skip any other character too. */
function decodeBase64(text: string): Bytes | CelError {
  const joined = text.replace(/[\r\n]+/g, '');
  const digits = joined.length % 4 === 0 ? joined.replace(/==?$/, '') : joined;
  if (digits.length % 4 === 1 || /[^A-Za-z\d+/]/.test(digits)) return NOT_BASE64;
  return new Bytes(Buffer.from(digits, 'base64'));
}

export const ENCODERS: readonly Overload[] = [
  func('base64.encode', ['bytes'], 'string', ([{ value }], frame) =>
    spend(frame, BASE64_COST) ? value.toString('base64') : COST_EXCEEDED,
  ),
  func('base64.decode', ['string'], 'bytes', ([text], frame) =>
    spend(frame, BASE64_COST + text.length) ? decodeBase64(text) : COST_EXCEEDED,
  ),
  func('json.decode', ['string'], 'dyn', ([text], frame) =>
    spend(frame, JSON_COST + JSON_COST_PER_CHARACTER * text.length)
      ? decodeJson(text)
      : COST_EXCEEDED,
  ),
];
