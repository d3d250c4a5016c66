import { parseExactJson, stringifyExactJson } from './exact-json.ts';

// biome-ignore lint/suspicious/noControlCharactersInRegex: JSON escapes exactly these
const NEEDS_ESCAPE = /["\\\u0000-\u001f\ud800-\udfff]/;
const SHORT_LIST = 24;

const quoted = (text: string): string =>
  NEEDS_ESCAPE.test(text) ? JSON.stringify(text) : `"${text}"`;

/** For a few keys, insertion sort is several times faster than the built-in one. */
function sortedKeys(object: object): string[] {
  const keys = Object.keys(object);
  if (keys.length > SHORT_LIST) return keys.sort();
  for (let next = 1; next < keys.length; next++) {
    const key = keys[next] as string;
    let at = next;
    for (; at > 0 && (keys[at - 1] as string) > key; at--) keys[at] = keys[at - 1] as string;
    keys[at] = key;
  }
  return keys;
}

function objectText(object: Record<string, unknown>, allowsBigint: boolean): string {
  if (typeof object.toJSON === 'function') return valueText(object.toJSON(), allowsBigint);
  let text = '';
  for (const key of sortedKeys(object)) {
    const value = object[key];
    if (value === undefined) continue;
    text += `${text && ','}${quoted(key)}:${valueText(value, allowsBigint)}`;
  }
  return `{${text}}`;
}

function listText(list: readonly unknown[], allowsBigint: boolean): string {
  let text = '';
  for (const item of list) text += `${text && ','}${valueText(item, allowsBigint)}`;
  return `[${text}]`;
}

function valueText(value: unknown, allowsBigint: boolean): string {
  if (typeof value === 'string') return quoted(value);
  if (value === null || value === undefined) return 'null';
  if (typeof value === 'object') {
    return Array.isArray(value)
      ? listText(value, allowsBigint)
      : objectText(value as Record<string, unknown>, allowsBigint);
  }
  if (typeof value === 'boolean' || Number.isFinite(value)) return String(value);
  if (allowsBigint && typeof value === 'bigint') return String(value);
  throw new RangeError(`${String(value)} has no JSON form`);
}

/** RFC 8785. It runs for every recorded decision, for which the `canonicalize` package is too slow. */
export const canonicalJson = (value: unknown): string => valueText(value, false);

/** For keys. Like `canonicalJson`, but a bigint keeps its digits, which RFC 8785 does not allow. */
export const exactCanonicalJson = (value: unknown): string => valueText(value, true);

/** Undefined if the value may hold something that RFC 8785 forbids. */
export function strictCanonicalJson(value: unknown): string | undefined {
  try {
    const text = canonicalJson(value);
    return text.includes('\\ud') ? undefined : text;
  } catch {
    return undefined;
  }
}

/**
 * Like `exactCanonicalJson`, for values from outside. A number out of range is replaced by null,
 * and half a surrogate pair by U+FFFD.
 */
export function lenientCanonicalJson(value: unknown): string {
  const text = strictCanonicalJson(value);
  if (text !== undefined) return text;
  const whole = stringifyExactJson(value).replace(/\\\\|\\ud[89a-f]../g, (found) =>
    found.length === 2 ? found : '\uFFFD',
  );
  return exactCanonicalJson(parseExactJson(whole));
}
