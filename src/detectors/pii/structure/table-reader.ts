import { matchesAt } from '../detector.ts';
import { shortcuts } from '../shortcuts.ts';
import { isFieldName, MAX_NAME_LENGTH, VALUE_KEY, wordsOf } from './labels.ts';
import type { Progress, RegionSink } from './region.ts';
import { type Cell, DELIMITERS, type Delimiter, readRow } from './rows.ts';

export const MAX_HEADER_LENGTH = 4096;

const MARKDOWN_RULE = /^(?=[- :]*[|+])[ |+:]*-[- |+:]*\r?$/;
const NOT_A_HEADER = /[={@]|\d[:.]\d/;
const HEADING = /^(?:(?!.*\d[ -]?\d[ -]?\d{3})[\p{L}_#][\p{L}\p{M}\d _./#()'%?&-]{0,63}|\d{4})$/u;
/** A byte order mark, or words such as `Here is the list: `. */
const LEAD_IN = /^\ufeff|^[^\t|;"]{1,200}: /;
const FOUR_WORDS = /\w(?: \w+){3}/;
const JSON_LINE = /\{|\[["{]/y;
const NUMBER_LINE = /[+(]{0,2}\d[\d ()./-]{3,30}(?=\r?(?:\n|$))/y;
const UNFINISHED_NUMBER_LINE = /[\d ()+./-]{0,33}\r?$/y;
const PIPE_FIRST = /[ \t]*(?:\||$)/y;

function lineBefore(text: string, end: number): string {
  const line = end > 0 ? text.slice(text.lastIndexOf('\n', end - 1) + 1, end) : '';
  return line.length > MAX_HEADER_LENGTH ? '' : line;
}

function headingsOf(line: string, delimiter: Delimiter): string[] {
  const cells = readRow(line, 0, delimiter, true)?.cells ?? [];
  return cells.map(({ start, end }) => line.slice(start, end));
}

/** The table whose header ends at this line break, if the line is one. */
export function tableAfter(text: string, lineBreak: number): TableReader | undefined {
  // JSON is no row.
  if (shortcuts.areOn && text[lineBreak + 1] === '{') return undefined;
  const line = lineBefore(text, lineBreak);
  if (line.length < 2) return undefined;
  if (MARKDOWN_RULE.test(line)) {
    const header = lineBefore(text, lineBreak - line.length - 1);
    return header.includes('|') ? new TableReader(headingsOf(header, '|'), '|') : undefined;
  }
  // An empty line is no row.
  if (shortcuts.areOn && text[lineBreak + 1] === '\n') return undefined;
  if (NOT_A_HEADER.test(line)) return undefined;
  const header = line[0] === '\ufeff' || line.includes(': ') ? line.replace(LEAD_IN, '') : line;
  const delimiter = DELIMITERS.find((one) => header.includes(one));
  if (!delimiter) {
    const heading = line.trim();
    return heading.length <= MAX_NAME_LENGTH && HEADING.test(heading) && isFieldName(heading)
      ? new TableReader([heading])
      : undefined;
  }
  const hasSpaces = header.includes(`${delimiter} `);
  if (shortcuts.areOn && hasSpaces && FOUR_WORDS.test(header)) return undefined;
  const headings = headingsOf(header, delimiter);
  const named = headings.filter(Boolean);
  if (named.length < 2 || !named.every((one) => HEADING.test(one))) return undefined;
  // With spaces after its commas, a line of prose has the same form.
  const isProse =
    hasSpaces &&
    !(named.some(isFieldName) && named.every((one) => /^(?:\S+ ){0,2}\S*[^\s.?]$/.test(one)));
  return isProse ? undefined : new TableReader(headings, delimiter);
}

/** Reads the rows under a header. With no delimiter, they are one column of numbers. */
export class TableReader {
  readonly #headings: readonly string[];
  readonly #delimiter: Delimiter | undefined;
  /** The column whose cells are named by the first of their row, as in `| Phone | 555 0143 |`. */
  readonly #valueColumn: number;
  readonly #firstColumn: number;
  #hasRows = false;

  constructor(headings: readonly string[], delimiter?: Delimiter) {
    this.#headings = headings;
    this.#delimiter = delimiter;
    this.#firstColumn = delimiter === '|' && headings[0] === '' ? 1 : 0;
    const [first = '', second = '', ...rest] = headings.slice(this.#firstColumn);
    const isList =
      !rest.some(Boolean) &&
      !isFieldName(second) &&
      (isFieldName(first) || /^(?:field|attribute|property|label|detail|)s?$/.test(wordsOf(first)));
    this.#valueColumn = isList
      ? this.#firstColumn + 1
      : headings.findIndex((one) => VALUE_KEY.test(wordsOf(one)));
  }

  /** Reads from the start of a line, up to the first line that is no row. */
  read(text: string, from: number, isFinal: boolean, into: RegionSink): Progress {
    let at = from;
    while (at < text.length) {
      const end = this.#readRow(text, at, isFinal, into);
      if (typeof end !== 'number') return { end: at, isWaiting: end === 'wait' };
      this.#hasRows = true;
      at = Math.min(end + 1, text.length);
    }
    return { end: at, isWaiting: !isFinal };
  }

  #readRow(text: string, at: number, isFinal: boolean, into: RegionSink): number | 'wait' | 'stop' {
    const delimiter = this.#delimiter;
    if (!delimiter) {
      if (!isFinal && matchesAt(UNFINISHED_NUMBER_LINE, text, at)) return 'wait';
      if (!matchesAt(NUMBER_LINE, text, at)) return 'stop';
      const end = NUMBER_LINE.lastIndex;
      into.push({ type: 'cell', start: at, end, name: this.#headings[0] ?? '' });
      return text[end] === '\r' ? end + 1 : end;
    }
    if (this.#firstColumn > 0 && !matchesAt(PIPE_FIRST, text, at)) return 'stop';
    if (matchesAt(JSON_LINE, text, at)) return 'stop';
    const row = readRow(text, at, delimiter, isFinal);
    if (!row) return 'wait';
    if (!this.#fits(text, at, row.cells)) return 'stop';
    const first = row.cells[this.#firstColumn];
    const rowName = first && this.#valueColumn >= 0 ? text.slice(first.start, first.end) : '';
    for (let column = 0; column < row.cells.length; column++) {
      const { start, end, isQuoted } = row.cells[column] as Cell;
      const isNamedByRow =
        column === this.#valueColumn && column > this.#firstColumn && isFieldName(rowName);
      const name = isNamedByRow ? rowName : (this.#headings[column] ?? '');
      if (end > start) into.push({ type: isQuoted ? 'quoted_cell' : 'cell', start, end, name });
    }
    return row.end;
  }

  /** One row that is cut short, or has a stray delimiter, must not cost the rest their names. */
  #fits(text: string, at: number, cells: readonly Cell[]): boolean {
    if (cells.length === this.#headings.length) return true;
    if (cells.length < 2 || !this.#hasRows) return false;
    const line = text.slice(at, cells.at(-1)?.end);
    if (this.#firstColumn > 0) return true;
    return text[(cells[1] as Cell).start - 1] !== ' ' && !tableAfter(line, line.length);
  }
}
