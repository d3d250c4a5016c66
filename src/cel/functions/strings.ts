import { COST_EXCEEDED, spend } from '../cost.ts';
import { CelError } from '../error.ts';
import type { Frame } from '../frame.ts';
import { chargedRegex } from '../regex.ts';
import { countCodePoints, findFirst, findLast, offsetOf } from '../text.ts';
import { func, method, type Overload } from './overload.ts';

const OUT_OF_RANGE = new CelError('string index out of range');
const WHITE_SPACE = /\p{White_Space}/u;
const NOT_ASCII = /[\u0080-\uffff]/;
const ESCAPED = '\x07\b\f\n\r\t\v\\"';
const ESCAPE_LETTERS = 'abfnrtv\\"';

function search(find: typeof findLast, text: string, needle: string, from?: number): unknown {
  if (from === undefined) return OUT_OF_RANGE;
  const at = find(text, needle, from);
  return at < 0 ? -1n : BigInt(countCodePoints(text.slice(0, at)));
}

function cut(text: string, start: number | undefined, end: number | undefined): string | CelError {
  if (start === undefined || end === undefined || start > end) return OUT_OF_RANGE;
  return text.slice(start, end);
}

function trim(text: string): string {
  let start = 0;
  let end = text.length;
  while (start < end && WHITE_SPACE.test(text.charAt(start))) start++;
  while (end > start && WHITE_SPACE.test(text.charAt(end - 1))) end--;
  return text.slice(start, end);
}

/** Cuts at the first `cuts` separators, or at all of them if `cuts` is negative. */
function split(text: string, separator: string, cuts: number): string[] {
  if (separator === '') {
    const points = [...text];
    if (cuts < 0 || cuts >= points.length) return points;
    return [...points.slice(0, cuts), points.slice(cuts).join('')];
  }
  const parts: string[] = [];
  let start = 0;
  while (parts.length !== cuts) {
    const at = findFirst(text, separator, start);
    if (at < 0) break;
    parts.push(text.slice(start, at));
    start = at + separator.length;
  }
  parts.push(text.slice(start));
  return parts;
}

function splitInto(text: string, separator: string, limit: bigint, frame: Frame): unknown {
  if (!spend(frame, text.length)) return COST_EXCEEDED;
  return limit === 0n ? [] : split(text, separator, Number(limit) - 1);
}

function join(parts: readonly unknown[], separator: string, frame: Frame): string | CelError {
  for (const part of parts) {
    if (typeof part !== 'string') return new CelError('join needs a list of strings');
    if (!spend(frame, 1 + ((part.length + separator.length) >>> 1))) return COST_EXCEEDED;
  }
  return parts.join(separator);
}

function replace(
  text: string,
  old: string,
  replacement: string,
  limit: bigint,
  frame: Frame,
): unknown {
  if (!spend(frame, text.length >>> 1)) return COST_EXCEEDED;
  if (old !== '') return join(split(text, old, Number(limit)), replacement, frame);
  // The empty string is found before each code point and at the end.
  const parts = ['', ...text, ''];
  const rest = limit < 0n ? [] : parts.splice(Number(limit) + 1);
  const head = join(parts, replacement, frame);
  return head instanceof CelError ? head : head + rest.join('');
}

function quote(text: string): string {
  const escaped = text.replace(/[\p{Cc}\\"]/gu, (character) => {
    const at = ESCAPED.indexOf(character);
    return at < 0 ? character : `\\${ESCAPE_LETTERS[at]}`;
  });
  return `"${escaped.replace(/\p{Cs}/gu, '\ufffd')}"`;
}

function changeCase(letters: RegExp, change: (text: string) => string): (text: string) => string {
  return (text) => (NOT_ASCII.test(text) ? text.replace(letters, change) : change(text));
}

function rewriting(name: string, rewrite: (text: string) => string, declare = method): Overload {
  return declare(name, ['string'], 'string', ([text], frame) =>
    spend(frame, text.length) ? rewrite(text) : COST_EXCEEDED,
  );
}

/** For a pattern that is known only at run time. The linker compiles constant ones once. */
function matches([text, pattern]: readonly [string, string], frame: Frame): boolean | CelError {
  const regex = chargedRegex(pattern, frame);
  if (regex instanceof CelError) return regex;
  return spend(frame, (text.length * regex.programSize()) / 2) ? regex.test(text) : COST_EXCEEDED;
}

export const STRINGS: readonly Overload[] = [
  method('contains', ['string', 'string'], 'bool', ([text, part]) => findFirst(text, part) >= 0),
  method('startsWith', ['string', 'string'], 'bool', ([text, part]) => text.startsWith(part)),
  method('endsWith', ['string', 'string'], 'bool', ([text, part]) => text.endsWith(part)),
  method('matches', ['string', 'string'], 'bool', matches),
  func('matches', ['string', 'string'], 'bool', matches),
  method('charAt', ['string', 'int'], 'string', ([text, at]) =>
    cut(text, offsetOf(text, at), offsetOf(text, at + 1n) ?? text.length),
  ),
  method('indexOf', ['string', 'string'], 'int', ([text, part]) =>
    search(findFirst, text, part, 0),
  ),
  method('indexOf', ['string', 'string', 'int'], 'int', ([text, part, from]) =>
    search(findFirst, text, part, offsetOf(text, from)),
  ),
  method('lastIndexOf', ['string', 'string'], 'int', ([text, part]) =>
    search(findLast, text, part, text.length),
  ),
  method('lastIndexOf', ['string', 'string', 'int'], 'int', ([text, part, from]) =>
    search(findLast, text, part, offsetOf(text, from)),
  ),
  method('substring', ['string', 'int'], 'string', ([text, start]) =>
    cut(text, offsetOf(text, start), text.length),
  ),
  method('substring', ['string', 'int', 'int'], 'string', ([text, start, end]) =>
    cut(text, offsetOf(text, start), offsetOf(text, end)),
  ),
  method('replace', ['string', 'string', 'string'], 'string', (args, frame) =>
    replace(...args, -1n, frame),
  ),
  method('replace', ['string', 'string', 'string', 'int'], 'string', (args, frame) =>
    replace(...args, frame),
  ),
  method('split', ['string', 'string'], 'list', (args, frame) => splitInto(...args, -1n, frame)),
  method('split', ['string', 'string', 'int'], 'list', (args, frame) => splitInto(...args, frame)),
  method('join', ['list'], 'string', ([parts], frame) => join(parts, '', frame)),
  method('join', ['list', 'string'], 'string', (args, frame) => join(...args, frame)),
  rewriting('trim', trim),
  rewriting('reverse', (text) => [...text].reverse().join('')),
  rewriting(
    'lowerAscii',
    changeCase(/[A-Z]+/g, (text) => text.toLowerCase()),
  ),
  rewriting(
    'upperAscii',
    changeCase(/[a-z]+/g, (text) => text.toUpperCase()),
  ),
  rewriting('strings.quote', quote, func),
];
