// CEL counts and orders strings by code point, JavaScript by UTF-16 unit.

const SURROGATE = /[\ud800-\udfff]/;

const widthAt = (text: string, at: number): number =>
  (text.codePointAt(at) ?? 0) > 0xffff ? 2 : 1;

export function countCodePoints(text: string): number {
  if (!SURROGATE.test(text)) return text.length;
  let count = 0;
  for (let at = 0; at < text.length; at += widthAt(text, at)) count++;
  return count;
}

/** The UTF-16 offset of a code point position; `undefined` if it is beyond either end. */
export function offsetOf(text: string, position: bigint): number | undefined {
  if (position < 0n || position > text.length) return undefined;
  if (!SURROGATE.test(text)) return Number(position);
  let at = 0;
  for (let left = Number(position); left > 0; left--) at += widthAt(text, at);
  return at > text.length ? undefined : at;
}

export function compareCodePoints(left: string, right: string): number {
  if (left === right) return 0;
  let at = 0;
  while (left.charCodeAt(at) === right.charCodeAt(at)) at++;
  return (left.codePointAt(at) ?? -1) - (right.codePointAt(at) ?? -1);
}

/** The built-in searches can take the product of both lengths, so they get only short needles. */
export const SHORT_NEEDLE = 64;

export function findFirst(text: string, needle: string, from = 0): number {
  if (needle.length <= SHORT_NEEDLE) return text.indexOf(needle, from);
  if (needle.length > text.length - from) return -1;
  return occurrences(text, needle, from).next().value ?? -1;
}

/** The last occurrence that starts at or before `from`. */
export function findLast(text: string, needle: string, from: number): number {
  if (needle.length <= SHORT_NEEDLE) return text.lastIndexOf(needle, from);
  let last = -1;
  for (const at of occurrences(text.slice(0, from + needle.length), needle, 0)) last = at;
  return last;
}

/** Knuth-Morris-Pratt search, which takes linear time on any input. */
function* occurrences(text: string, needle: string, from: number): Generator<number, undefined> {
  const fallback = new Int32Array(needle.length + 1);
  const advance = (matched: number, unit: number): number => {
    let length = matched;
    while (length > 0 && needle.charCodeAt(length) !== unit) length = fallback[length] ?? 0;
    return needle.charCodeAt(length) === unit ? length + 1 : 0;
  };
  for (let at = 1; at < needle.length; at++) {
    fallback[at + 1] = advance(fallback[at] ?? 0, needle.charCodeAt(at));
  }
  for (let at = from, matched = 0; at < text.length; at++) {
    matched = advance(matched, text.charCodeAt(at));
    if (matched === needle.length) yield at + 1 - matched;
  }
}
