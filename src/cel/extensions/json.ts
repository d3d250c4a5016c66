import { setOwn } from '../../base/json.ts';
import { LIMITS } from '../../model/limits.ts';
import { CelError } from '../error.ts';
import { MAX_INT, MAX_UINT, MIN_INT, Uint } from '../values.ts';

const NOT_JSON = new CelError('json.decode: the text is not JSON');
const TOO_DEEP = new CelError(`json.decode: the value nests deeper than ${LIMITS.nesting} levels`);
const DUPLICATE_KEY = new CelError('json.decode: an object has the same key twice');
const OUT_OF_RANGE = new CelError('json.decode: a number is out of range');

const MAX_INTEGER_LENGTH = 20;
const SCALAR = /[\w.+-]+/y;
const WORDS = new Map<string, unknown>([
  ['true', true],
  ['false', false],
  ['null', null],
]);

/** A double, as in a request, except for an integer that a double may not hold exactly. */
function readNumber(text: string): unknown {
  const number = Number(text);
  if (Number.isSafeInteger(number) || /[.eE]/.test(text)) {
    return Number.isFinite(number) ? number : OUT_OF_RANGE;
  }
  if (text.length > MAX_INTEGER_LENGTH) return OUT_OF_RANGE;
  const integer = BigInt(text);
  if (integer < MIN_INT || integer > MAX_UINT) return OUT_OF_RANGE;
  return integer > MAX_INT ? new Uint(integer) : integer;
}

/** Reads a text that is known to be valid JSON. */
class JsonReader {
  private readonly text: string;
  private at = 0;

  constructor(text: string) {
    this.text = text;
  }

  value(depth: number): unknown {
    const first = this.peek();
    if (first === '"') return this.string();
    if (first !== '[' && first !== '{') return this.scalar();
    if (depth === LIMITS.nesting) return TOO_DEEP;
    this.at++;
    const container = first === '[' ? this.items(depth + 1) : this.entries(depth + 1);
    this.at++;
    return container;
  }

  /** The next character, after any white space, comma or colon. */
  private peek(): string {
    let next = this.text.charAt(this.at);
    while (next <= ' ' || next === ',' || next === ':') next = this.text.charAt(++this.at);
    return next;
  }

  private items(depth: number): unknown {
    const items: unknown[] = [];
    while (this.peek() !== ']') {
      const item = this.value(depth);
      if (item instanceof CelError) return item;
      items.push(item);
    }
    return items;
  }

  private entries(depth: number): unknown {
    const object: Record<string, unknown> = {};
    while (this.peek() !== '}') {
      const key = this.string();
      if (Object.hasOwn(object, key)) return DUPLICATE_KEY;
      const value = this.value(depth);
      if (value instanceof CelError) return value;
      setOwn(object, key, value);
    }
    return object;
  }

  private string(): string {
    const { text, at: start } = this;
    let end = start + 1;
    while (text[end] !== '"') end += text[end] === '\\' ? 2 : 1;
    this.at = end + 1;
    const body = text.slice(start + 1, end);
    return body.includes('\\') ? JSON.parse(`"${body}"`) : body;
  }

  private scalar(): unknown {
    SCALAR.lastIndex = this.at;
    const token = SCALAR.exec(this.text)?.[0] ?? '';
    this.at += token.length;
    return WORDS.has(token) ? WORDS.get(token) : readNumber(token);
  }
}

/**
 * JSON.parse only judges the syntax. It would round large integers, and keep the last value of a
 * repeated key where the program that acts on the text may keep the first.
 */
export function decodeJson(text: string): unknown {
  try {
    JSON.parse(text);
  } catch {
    return NOT_JSON;
  }
  return new JsonReader(text).value(0);
}
