// Takes a text apart into prose and the values of JSON, tables and query strings, so that each value
// is scanned with its label and a mask leaves the syntax whole. It reads from left to right and never
// revises, which lets a stream get the same regions as the whole text.

import { endOfString, JSON_NUMBER, JsonReader } from './json-reader.ts';
import type { Progress, RegionSink } from './region.ts';
import { MAX_HEADER_LENGTH, type TableReader, tableAfter } from './table-reader.ts';

/** How much text before its position the reader may look at. */
export const READER_CONTEXT = 2 * MAX_HEADER_LENGTH + 4;

const SPACE = String.raw`\s{0,64}`;
const QUERY_KEY = String.raw`[A-Za-z_][\w.%[\]-]{0,63}=`;
/** Each starts with one character, and looks around only then, so that prose is passed quickly. */
const OPENER = new RegExp(
  [
    String.raw`\n`,
    String.raw`\{(?=${SPACE}"|([\s\\nrt]{0,64}\\"))`,
    // Not an index such as `row["name"]`, nor a note such as `[1]` inside a line.
    String.raw`\[(?<![\w\])]\[)(?=${SPACE}(?:["{]|\[[^A-Z]|(?:${JSON_NUMBER}|true|false|null)${SPACE},))`,
    String.raw`\[(?<=(?:^|\n)[ \t\ufeff]{0,8}\[)(?=${SPACE}${JSON_NUMBER}${SPACE}\])`,
    String.raw`"(?<![\w\\]")(?=[\w.$@-]{1,64}":)`,
    String.raw`[?#](?=${QUERY_KEY})(?<=(?:^|[\s"'(]|/\S{0,256}|\.[a-z]{2,6}).)`,
    String.raw`&(?:amp;)?(?=${QUERY_KEY})(?<=[=?]\S{1,256}|\S{256})`,
  ].join('|'),
  'g',
);
const UNFINISHED_OPENER = /\{[\s\\nrt]*$|\[\s*(?:(?:[\d.eE+-]+|true|false|null)\s*|\[)?$/;
const MAX_OPENER_LENGTH = 256;
/** Room for a token that is known for one only at its end. */
const MAX_WORD_LENGTH = 16 * 1024;
/** Scripts that are written without spaces have no words to wait for. */
const WORD_END =
  /[\s\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u2e80-\u9fff\uff00-\uff0f\uff1b\uff1f]/;
const NAME_BEFORE = /(?<=([\w .-]{1,40})['"]? ?[:=]\s{0,4})/y;
/** Logs print URLs decoded, so a space between digits goes on. */
const QUERY_VALUE_END = /[&#"'<>\\`]|[^\S ]|(?<![\d)]) | (?![\d(])/g;

/** What every opener starts with, and an escape. */
const NOT_PROSE = /[\n{["?#&\\]/;

/** The reader would make one region of it, with nothing to decode. */
export function isAllProse(text: string): boolean {
  return !NOT_PROSE.test(text);
}

export class StructureReader {
  #json: JsonReader | undefined;
  #table: TableReader | undefined;
  /** The name of the prose that comes next. */
  #name: string;

  /** `name` is the text's own key. */
  constructor(name = '') {
    this.#name = name;
  }

  /**
   * Adds the regions from a position on, and returns where to go on when there is more text. Prose
   * that goes on extends the last region.
   */
  read(text: string, from: number, isFinal: boolean, into: RegionSink): number {
    const limit = isFinal ? text.length : decidedEnd(text, from);
    for (let at = from; ; ) {
      const { end, isWaiting } = this.#readNext(text, at, limit, isFinal, into);
      if (isWaiting || (isFinal && end === text.length)) return end;
      at = end;
    }
  }

  #readNext(text: string, at: number, limit: number, isFinal: boolean, into: RegionSink): Progress {
    const json = this.#json;
    const table = this.#table;
    const progress =
      json?.read(text, at, isFinal, (region) => into.push(region), into.quietUntil) ??
      table?.read(text, at, isFinal, into);
    if (!progress) return this.#readProse(text, at, limit, isFinal, into);
    if (!progress.isWaiting) {
      this.#name = json?.isInside ? json.name : '';
      this.#json = this.#table = undefined;
    }
    return progress;
  }

  #readProse(
    text: string,
    from: number,
    limit: number,
    isFinal: boolean,
    into: RegionSink,
  ): Progress {
    OPENER.lastIndex = from;
    const opener = OPENER.exec(text);
    if (!opener || (opener[0] === '\n' && opener.index >= limit)) {
      const end = Math.max(from, limit);
      this.#addProse(from, end, into);
      return { end, isWaiting: true };
    }
    const { index, 0: sign } = opener;
    if (sign === '\n') {
      this.#addProse(from, index + 1, into);
      this.#table = tableAfter(text, index);
      return { end: index + 1, isWaiting: false };
    }
    this.#addProse(from, index, into);
    if (!'{["'.includes(sign)) return this.#readQueryValue(text, index, sign, isFinal, into);
    if (opener[1] !== undefined || (sign === '[' && isInOpeningString(text, index))) {
      const end = endOfString(text, index);
      if (end === text.length && !isFinal) return { end: index, isWaiting: true };
      into.push({ type: 'string', start: index, end, name: '' });
      this.#name = '';
      return { end, isWaiting: false };
    }
    NAME_BEFORE.lastIndex = index;
    this.#json = new JsonReader(this.#name || (NAME_BEFORE.exec(text)?.[1] ?? ''), sign === '"');
    return { end: index, isWaiting: false };
  }

  #readQueryValue(
    text: string,
    at: number,
    sign: string,
    isFinal: boolean,
    into: RegionSink,
  ): Progress {
    const start = text.indexOf('=', at) + 1;
    QUERY_VALUE_END.lastIndex = start;
    let end = QUERY_VALUE_END.exec(text)?.index ?? text.length;
    if (end + 1 >= text.length && !isFinal) return { end: at, isWaiting: true };
    if (text[end] !== '&') while (end > start && ').,;'.includes(text[end - 1] as string)) end--;
    this.#addProse(at, start, into);
    const name = text.slice(at + sign.length, start - 1).replace(/%[\da-f]{2}/gi, ' ');
    if (end > start) into.push({ type: 'query', start, end, name });
    return { end, isWaiting: false };
  }

  #addProse(start: number, end: number, into: RegionSink): void {
    if (end === start) return;
    const last = into.at(-1);
    if (last?.type === 'prose' && last.end === start) last.end = end;
    else into.push({ type: 'prose', start, end, name: this.#name });
    this.#name = '';
  }
}

/** Where the last word starts, or a bracket that may yet open JSON. */
function decidedEnd(text: string, from: number): number {
  const earliest = Math.max(from, text.length - MAX_WORD_LENGTH);
  let word = text.length;
  while (word > earliest && !WORD_END.test(text[word - 1] as string)) word--;
  const tail = Math.max(from, text.length - MAX_OPENER_LENGTH);
  const bracket = text.slice(tail).search(UNFINISHED_OPENER);
  return bracket < 0 ? word : Math.min(word, tail + bracket);
}

/** In a text that is one JSON string, the quotes around a masked number need escapes. */
function isInOpeningString(text: string, at: number): boolean {
  return text[0] === '"' && at < MAX_HEADER_LENGTH && endOfString(text.slice(0, at), 1) === at;
}
