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

function objectText(object: Record<string, unknown>): string {
  if (typeof object.toJSON === 'function') return canonicalJson(object.toJSON());
  let text = '';
  for (const key of sortedKeys(object)) {
    const value = object[key];
    if (value !== undefined) text += `${text && ','}${quoted(key)}:${canonicalJson(value)}`;
  }
  return `{${text}}`;
}

function listText(list: readonly unknown[]): string {
  let text = '';
  for (const item of list) text += `${text && ','}${canonicalJson(item)}`;
  return `[${text}]`;
}

/** RFC 8785. It runs for every recorded decision, for which the `canonicalize` package is too slow. */
export function canonicalJson(value: unknown): string {
  if (typeof value === 'string') return quoted(value);
  if (value === null || value === undefined) return 'null';
  if (typeof value === 'object') {
    return Array.isArray(value) ? listText(value) : objectText(value as Record<string, unknown>);
  }
  if (typeof value === 'boolean' || Number.isFinite(value)) return String(value);
  throw new RangeError(`${String(value)} has no JSON form`);
}

/**
 * Like `canonicalJson`, for values from outside. What RFC 8785 forbids is replaced: a number out of
 * range by null, and half a surrogate pair by U+FFFD.
 */
export function lenientCanonicalJson(value: unknown): string {
  try {
    const text = canonicalJson(value);
    if (!text.includes('\\ud')) return text;
  } catch {
    // JSON.stringify writes null for such a number.
  }
  const whole = JSON.stringify(value).replace(/\\\\|\\ud[89a-f]../g, (found) =>
    found.length === 2 ? found : '\uFFFD',
  );
  return canonicalJson(JSON.parse(whole));
}
