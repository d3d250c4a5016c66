// Users' JSON often has 64-bit ids, which `JSON.parse` would round. Here an integer outside the
// safe range is a bigint. Node 20 gives a reviver no source text, and has no `JSON.rawJSON`.

import { randomUUID } from 'node:crypto';

/** Enough for 256 bits. A longer integer is read as a double, since a bigint's cost grows fast. */
const INTEGER = /^-?\d{1,100}$/;
/** An integer outside the safe range has at least this many. */
const MIN_DIGITS = 16;
const BACKSLASH = 0x5c;

type Container = Record<string, unknown>;
type Replacer = (key: string, value: unknown) => unknown;

/** Undefined unless the text is an integer outside the safe range. */
export function parseLargeInteger(text: string): bigint | undefined {
  return INTEGER.test(text) && !Number.isSafeInteger(Number(text)) ? BigInt(text) : undefined;
}

export function isLargeInteger(value: unknown): value is bigint {
  return typeof value === 'bigint' && !Number.isSafeInteger(Number(value));
}

/** `JSON.parse`, with its errors, but an integer outside the safe range becomes a bigint. */
export function parseExactJson<Value = unknown>(text: string): Value {
  const value = JSON.parse(text);
  if (!mayHoldLargeInteger(text)) return value;
  const quoted = quoteLargeIntegers(text);
  return quoted.length === text.length ? value : restoreDigits(value, JSON.parse(quoted));
}

const isDigit = (code: number): boolean => code >= 0x30 && code <= 0x39;

/** Every request pays for this. It skips most characters, which a regular expression does not. */
function mayHoldLargeInteger(text: string): boolean {
  for (let end = MIN_DIGITS - 1; end < text.length; ) {
    let digits = 0;
    while (isDigit(text.charCodeAt(end - digits))) if (++digits === MIN_DIGITS) return true;
    end += MIN_DIGITS - digits;
  }
  return false;
}

/** Takes valid JSON. */
function quoteLargeIntegers(text: string): string {
  const tokens = /"|-?\d[\d.eE+-]*/g;
  let [result, copied] = ['', 0];
  for (let found = tokens.exec(text); found; found = tokens.exec(text)) {
    const [token] = found;
    if (token === '"') tokens.lastIndex = closingQuoteOf(text, found.index) + 1;
    else if (token.length >= MIN_DIGITS && parseLargeInteger(token) !== undefined) {
      result += `${text.slice(copied, found.index)}"${token}"`;
      copied = tokens.lastIndex;
    }
  }
  return result + text.slice(copied);
}

/** The two differ only in the integers. It loops, since nothing has limited their depth yet. */
function restoreDigits<Value>(rounded: Value, quoted: unknown): Value {
  const root = { value: rounded };
  const pending: [Container, Container][] = [[root, { value: quoted }]];
  for (let pair = pending.pop(); pair; pair = pending.pop()) {
    const [target, source] = pair;
    for (const key of Array.isArray(target) ? target.keys() : Object.keys(target)) {
      const [value, other] = [target[key], source[key]];
      // The key is an own one already, so this is safe for `__proto__` too.
      if (typeof value === 'number' && typeof other === 'string') target[key] = BigInt(other);
      else if (typeof value === 'object' && value !== null) {
        pending.push([value as Container, other as Container]);
      }
    }
  }
  return root.value;
}

/** `JSON.stringify`, but a bigint is written as a number. */
export function stringifyExactJson(value: unknown, replacer?: Replacer, indent?: number): string {
  try {
    return JSON.stringify(value, replacer, indent);
  } catch (error) {
    if (!(error instanceof TypeError)) throw error;
  }
  // No string in the value can hold a marker that did not exist until now.
  const marker = randomUUID();
  const mark: Replacer = (key, original) => {
    const item = replacer ? replacer(key, original) : original;
    return typeof item === 'bigint' ? `${marker}${item}` : item;
  };
  return JSON.stringify(value, mark, indent).replace(new RegExp(`"${marker}(-?\\d+)"`, 'g'), '$1');
}

/** Of the JSON string that opens at `start`; the text's length if it has none. */
export function closingQuoteOf(text: string, start: number): number {
  for (let at = text.indexOf('"', start + 1); at >= 0; at = text.indexOf('"', at + 1)) {
    let backslashes = 0;
    while (text.charCodeAt(at - backslashes - 1) === BACKSLASH) backslashes++;
    if (backslashes % 2 === 0) return at;
  }
  return text.length;
}
