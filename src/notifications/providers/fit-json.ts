import { stringifyExactJson } from '../../base/exact-json.ts';
import { fitText } from '../../base/fit-text.ts';
import { isObject, type Json } from '../../base/json.ts';

const MIN_TEXT_LENGTH = 64;

function shrink(value: Json, maxLength: number, maxItems: number): Json {
  if (typeof value === 'string') return fitText(value, maxLength);
  if (Array.isArray(value))
    return value.slice(0, maxItems).map((one) => shrink(one, maxLength, maxItems));
  if (!isObject(value)) return value;
  const entries = Object.entries(value).slice(0, maxItems);
  return Object.fromEntries(
    entries.map(([key, one]) => [
      fitText(key, maxLength),
      shrink(one as Json, maxLength, maxItems),
    ]),
  );
}

/** Keeps the shape of a value while it cuts the longest texts, and then the longest collections. */
export function fitJson(value: Json, bytes: number): Json {
  let fitted = value;
  for (let size = bytes >> 1; Buffer.byteLength(stringifyExactJson(fitted)) > bytes; size >>= 2) {
    fitted = shrink(value, Math.max(size, MIN_TEXT_LENGTH), size);
  }
  return fitted;
}
