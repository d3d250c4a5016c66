import { BylawError } from '../base/errors.ts';
import { formatBytes, formatCount } from '../base/text.ts';
import { LIMITS } from '../model/limits.ts';
import { hasMoreValuesThan } from '../model/validation/json-values.ts';

/** Text that is not what a node writes: cut short, not JSON, or of another shape. */
export class DamagedExport extends BylawError {
  constructor(message: string, help?: string) {
    super('FILE_ERROR', message, { help });
  }
}

/** A step of parsing. It yields when it needs more text. */
export type Scan<T> = Generator<void, T, void>;

const [QUOTE, BACKSLASH, COLON, NEWLINE] = [0x22, 0x5c, 0x3a, 0x0a];

interface OpenValue {
  depth: number;
  inString: boolean;
  /** Counted, because JSON.parse hides a key that is given twice. */
  keys: number;
  done: boolean;
}

function countKeys(value: unknown): number {
  if (typeof value !== 'object' || value === null) return 0;
  const children = Object.values(value);
  let count = Array.isArray(value) ? 0 : children.length;
  for (const child of children) count += countKeys(child);
  return count;
}

/** Cuts JSON values out of text that arrives in pieces, however it is laid out. */
export class JsonScanner {
  line = 1;
  readonly #name: string;
  #text = '';
  #at = 0;
  #ended = false;

  constructor(name: string) {
    this.#name = name;
  }

  push(text: string): void {
    // After a backslash at the very end, the position is one into the next piece.
    this.#at -= this.#text.length;
    this.#text = text;
  }

  end(): void {
    this.#ended = true;
  }

  syntaxError(problem: string, help?: string): DamagedExport {
    return new DamagedExport(`${this.#name}:${this.line}: ${problem}`, help);
  }

  truncatedError(): DamagedExport {
    return this.syntaxError('the export is cut short: it ends before its summary does');
  }

  /** The next character that is not white space, or '' at the end. */
  *peek(): Scan<string> {
    for (;;) {
      for (; this.#at < this.#text.length; this.#at++) {
        const character = this.#text[this.#at] as string;
        if (character === '\n') this.line++;
        else if (character !== ' ' && character !== '\r' && character !== '\t') return character;
      }
      if (this.#ended) return '';
      yield;
    }
  }

  /** Takes the next character, which must be one of `choices`. */
  *take(choices: string): Scan<string> {
    const character = yield* this.#expect(choices);
    this.#at++;
    return character;
  }

  /** Takes an object, a list or a string that opens with one of `openers`. */
  *value(openers: string): Scan<unknown> {
    yield* this.#expect(openers);
    const open: OpenValue = { depth: 0, inString: false, keys: 0, done: false };
    let text = '';
    for (let start = this.#at; ; start = 0) {
      this.#advance(open);
      text += this.#text.slice(start, this.#at);
      if (text.length > LIMITS.exportValueBytes) {
        const limit = formatBytes(LIMITS.exportValueBytes);
        throw this.syntaxError(`a value is larger than the limit of ${limit}`);
      }
      if (open.done) return this.#parse(text, open.keys);
      yield;
      if (this.#ended) throw this.truncatedError();
    }
  }

  *#expect(choices: string): Scan<string> {
    const character = yield* this.peek();
    if (character === '') throw this.truncatedError();
    if (choices.includes(character)) return character;
    throw this.syntaxError(`expected ${[...choices].join(' or ')} here`);
  }

  #advance(open: OpenValue): void {
    const text = this.#text;
    let { depth, inString } = open;
    let at = this.#at;
    while (at < text.length) {
      const code = text.charCodeAt(at++);
      if (inString) {
        if (code === BACKSLASH) at++;
        if (code !== QUOTE) continue;
        inString = false;
      } else if (code === QUOTE) inString = true;
      else if (code === COLON) open.keys++;
      else if (code === NEWLINE) this.line++;
      else if (code === 0x7d || code === 0x5d) depth--;
      else if ((code === 0x7b || code === 0x5b) && ++depth > LIMITS.exportNesting) {
        throw this.syntaxError(
          `a value nests deeper than the limit of ${LIMITS.exportNesting} levels`,
        );
      }
      if (depth === 0 && !inString) {
        open.done = true;
        break;
      }
    }
    this.#at = at;
    open.depth = depth;
    open.inString = inString;
  }

  #parse(text: string, keys: number): unknown {
    if (hasMoreValuesThan(text, LIMITS.exportValues)) {
      const limit = formatCount(LIMITS.exportValues);
      throw this.syntaxError(`a value holds more than the limit of ${limit} values`);
    }
    let value: unknown;
    try {
      value = JSON.parse(text);
    } catch {
      throw this.syntaxError('the value that ends here is not valid JSON');
    }
    if (countKeys(value) === keys) return value;
    throw this.syntaxError(
      'the value that ends here has a key twice, so it can be read in two ways',
    );
  }
}
