// Most documents are a few short lines, on which the YAML library would take a third of a compile.
// This reads such a document's value, and gives up at anything that it is not sure of: an anchor,
// an escape, a text of several lines, a mistake. So it never reports, and keeps no places.

const MAX_CHARACTERS = 16_384;
const MAX_LEVELS = 20;

const UNUSUAL_CHARACTER = /[^\n -~\u00a1-\u167f]/;
const COMMENT_LINE = /^ *(?:#|$)/;
const BEFORE_COMMENT = /^[^'"#]*[^'"# ](?= +# )/;
const KEY = /([A-Za-z][\w.-]{0,99}):(?: +|$)/y;
const QUOTED = /'((?:[^']|'')*)'(?!')|"([^"\\]*)"/y;
const UNQUOTED = /(?![-?:,[\]{}&*!|>'"%@`])(?:[^#:]|:(?=[\w/]))+|-\d+/y;
const UNQUOTED_IN_BRACKETS = /(?![-?:&*!|>'"%@`])(?:[^#:,[\]{}]|:(?=[\w/]))+|-\d+/y;
const NUMBER = /^-?(?:0|[1-9]\d{0,14})(?:\.\d+)?$/;
const DECIMAL = /-?\d+\.\d+(?= *(?:[,\]}#]|$))/gm;
const MAY_BE_NO_STRING = /^(?:~|null|true|false|[-+]?(?:\.inf|\.nan|0[xo].*|[\d.]+(?:e.*)?))$/i;

const NOT_PLAIN = new Error('the document is not plain');

export interface PlainDocument {
  /** Absent if it has only comments. */
  readonly value: Record<string, unknown> | undefined;
  /** The numbers that are written with more digits than they need, as `1.50`. */
  readonly respelled: ReadonlySet<unknown> | undefined;
  /** Where the next document starts. */
  readonly end: number;
}

/** `start` is the start of the text or of a `---` line. Undefined means "ask the library". */
export function readPlainDocument(text: string, start: number): PlainDocument | undefined {
  const end = text.indexOf('\n---\n', start) + 1 || text.length;
  if (end === start || end - start > MAX_CHARACTERS) return undefined;
  const source = text.slice(text.startsWith('---\n', start) ? start + 4 : start, end);
  if (UNUSUAL_CHARACTER.test(source)) return undefined;
  try {
    return { value: new BlockReader(source).document(), respelled: respelledIn(source), end };
  } catch (error) {
    if (error === NOT_PLAIN) return undefined;
    throw error;
  }
}

/** It also finds such digits in texts and comments, which costs at most a second reading. */
function respelledIn(source: string): Set<number> | undefined {
  const found = source.match(DECIMAL)?.filter((text) => String(Number(text)) !== text);
  return found?.length ? new Set(found.map(Number)) : undefined;
}

interface Line {
  indent: number;
  text: string;
}

function giveUp(): never {
  throw NOT_PLAIN;
}

function matchAt(pattern: RegExp, text: string, at: number): RegExpExecArray | null {
  pattern.lastIndex = at;
  return pattern.exec(text);
}

/** Reads the maps and lists that are written by indentation. */
class BlockReader {
  /** The next one is last. */
  readonly #lines: Line[] = [];

  constructor(source: string) {
    for (const line of source.split('\n').reverse()) {
      if (COMMENT_LINE.test(line)) continue;
      const text = line.trimStart();
      const content = (text.includes('#') && BEFORE_COMMENT.exec(text)?.[0]) || text.trimEnd();
      this.#lines.push({ indent: line.length - text.length, text: content });
    }
  }

  document(): Record<string, unknown> | undefined {
    if (this.#lines.length === 0) return undefined;
    const value = this.#map(0, 1);
    // A line whose indentation fits no block is left over.
    return this.#lines.length === 0 ? value : giveUp();
  }

  #lineAt(indent: number): Line | undefined {
    const line = this.#lines.at(-1);
    return line?.indent === indent ? line : undefined;
  }

  #map(indent: number, level: number): Record<string, unknown> {
    if (level > MAX_LEVELS) giveUp();
    const map: Record<string, unknown> = {};
    for (let line = this.#lineAt(indent); line; line = this.#lineAt(indent)) {
      this.#lines.pop();
      const { 0: lead, 1: key = '' } = matchAt(KEY, line.text, 0) ?? giveUp();
      if (Object.hasOwn(map, key)) giveUp();
      const rest = line.text.slice(lead.length);
      map[key] = rest === '' ? this.#below(indent, level + 1) : readInline(rest);
    }
    return map;
  }

  #below(indent: number, level: number): unknown {
    const next = this.#lines.at(-1) ?? giveUp();
    if (next.indent >= indent && next.text.startsWith('- ')) return this.#list(next.indent, level);
    return next.indent > indent ? this.#map(next.indent, level) : giveUp();
  }

  #list(indent: number, level: number): unknown[] {
    const items: unknown[] = [];
    for (
      let line = this.#lineAt(indent);
      line?.text.startsWith('- ');
      line = this.#lineAt(indent)
    ) {
      line.indent += 2;
      line.text = line.text.slice(2);
      if (matchAt(KEY, line.text, 0)) items.push(this.#map(line.indent, level + 1));
      else items.push(readInline((this.#lines.pop() as Line).text.trimStart()));
    }
    return items;
  }
}

function readInline(text: string): unknown {
  const reader = new InlineReader(text);
  const value = reader.value(0);
  return reader.isAtEnd ? value : giveUp();
}

/** Reads a value that is on one line. */
class InlineReader {
  readonly #text: string;
  #at = 0;

  constructor(text: string) {
    this.#text = text;
  }

  get isAtEnd(): boolean {
    return this.#at === this.#text.length;
  }

  value(level: number): unknown {
    if (level > MAX_LEVELS) giveUp();
    if (this.#skip('[')) return this.#items(']', () => this.value(level + 1));
    if (this.#skip('{')) return this.#map(level + 1);
    const quoted = this.#take(QUOTED);
    if (quoted) return quoted[1]?.replaceAll("''", "'") ?? quoted[2];
    const unquoted = this.#take(level === 0 ? UNQUOTED : UNQUOTED_IN_BRACKETS) ?? giveUp();
    return resolve(unquoted[0].trimEnd());
  }

  #map(level: number): Record<string, unknown> {
    const map: Record<string, unknown> = {};
    this.#items('}', () => {
      const key = this.#take(KEY)?.[1] ?? giveUp();
      map[key] = Object.hasOwn(map, key) ? giveUp() : this.value(level);
    });
    return map;
  }

  #items<Item>(closing: string, read: () => Item): Item[] {
    const items: Item[] = [];
    while (!this.#skip(closing)) {
      if (items.length > 0 && !this.#skip(',')) giveUp();
      items.push(read());
    }
    return items;
  }

  /** Passes any spaces, and then the character if it is next. */
  #skip(character: string): boolean {
    while (this.#text[this.#at] === ' ') this.#at++;
    if (this.#text[this.#at] !== character) return false;
    do this.#at++;
    while (this.#text[this.#at] === ' ');
    return true;
  }

  #take(pattern: RegExp): RegExpExecArray | null {
    const match = matchAt(pattern, this.#text, this.#at);
    this.#at += match?.[0].length ?? 0;
    return match;
  }
}

function resolve(text: string): unknown {
  if (text === 'true' || text === 'false') return text === 'true';
  if (NUMBER.test(text)) return Number(text);
  return MAY_BE_NO_STRING.test(text) ? giveUp() : text;
}
