import { fitText } from '../../base/fit-text.ts';
import { isObject, type Json } from '../../base/json.ts';

const SHORTEST_TEXT = 64;

function shrink(value: Json, longest: number, most: number): Json {
  if (typeof value === 'string') return fitText(value, longest);
  if (Array.isArray(value)) return value.slice(0, most).map((one) => shrink(one, longest, most));
  if (!isObject(value)) return value;
  const entries = Object.entries(value).slice(0, most);
  return Object.fromEntries(
    entries.map(([key, one]) => [fitText(key, longest), shrink(one as Json, longest, most)]),
  );
}

/** Keeps the shape of a value while it cuts the longest texts, and then the longest collections. */
export function fitJson(value: Json, bytes: number): Json {
  let fitted = value;
  for (let size = bytes >> 1; Buffer.byteLength(JSON.stringify(fitted)) > bytes; size >>= 2) {
    fitted = shrink(value, Math.max(size, SHORTEST_TEXT), size);
  }
  return fitted;
}
