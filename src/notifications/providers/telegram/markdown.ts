import { ESCAPES } from '../../../model/notifications/liquid/escaping.ts';
import {
  type Dialect,
  END,
  isUserLink,
  MAX_SOURCE_LENGTH,
  NO_SPAN,
  type Piece,
  type Span,
} from '../markup/pieces.ts';

const CODE =
  /(?=(?<ticks>```|`))(?<fence>```(?:[^\s`\\]{0,40}\n)?|`)(?<code>(?:\\.|[^\\`])+)\k<ticks>/;
const LINK_END = /\]\((?<url>(?:\\.|[^\\)\s]){1,2048})\)/;
const QUOTE = /(?<quote>(?<![^\n])(?:\*\*)?>)|(?<quoteEnd>\n(?!>))/;
const V2_MARK = /(?<mark>__|\|\||[*_~[]|!\[(?=[^\]]{1,64}\]\(tg:\/\/(?:emoji|time)\?))/;

interface Grammar {
  readonly tokens: RegExp;
  readonly escapes: RegExp;
}

function grammar(escaped: RegExp, ...others: RegExp[]): Grammar {
  const tokens = [escaped, CODE, LINK_END, ...others].map(({ source }) => source).join('|');
  return { tokens: new RegExp(tokens, 'gs'), escapes: new RegExp(escaped, 'g') };
}

/** A mark is text until its partner is found, so one that has none stands for itself. */
class MarkdownParser {
  readonly pieces: Piece[] = [];
  readonly #source: string;
  readonly #escapes: RegExp;
  #openMarks: { mark: string; at: number }[] = [];
  #isQuoted = false;

  constructor(source: string, { tokens, escapes }: Grammar) {
    this.#source = source;
    this.#escapes = escapes;
    let done = 0;
    for (const { 0: token, index, groups = {} } of source.matchAll(tokens)) {
      this.pieces.push(source.slice(done, index));
      done = index + token.length;
      this.#take(token, groups, done);
    }
    this.pieces.push(source.slice(done));
  }

  #take(token: string, groups: Partial<Record<string, string>>, end: number): void {
    const { fence, ticks = '', code = '', url, quote, quoteEnd, mark } = groups;
    if (fence) {
      const span = { open: fence, close: ticks, isCode: true };
      this.pieces.push(span, this.#plain(code), END);
    } else if (url) this.#endLink(token, this.#plain(url));
    else if (mark) this.#mark(mark, end);
    else if (quote) {
      // No span may cross the edge of a quotation.
      if (!this.#isQuoted) this.#openMarks = [];
      this.#isQuoted = true;
      this.pieces.push({ open: quote, close: '' }, END);
    } else {
      if (quoteEnd && this.#isQuoted) [this.#openMarks, this.#isQuoted] = [[], false];
      this.pieces.push(this.#plain(token));
    }
  }

  #mark(mark: string, end: number): void {
    const isLink = mark.endsWith('[');
    if (!isLink && this.#close(mark, { open: mark, close: mark })) return;
    const isLast = /^(?:\n(?!>)|$)/.test(this.#source.slice(end, end + 2));
    if (mark === '||' && this.#isQuoted && isLast) {
      this.pieces.push({ open: mark, close: '' }, END);
      return;
    }
    if (isLink) this.#openMarks = this.#openMarks.filter((one) => !one.mark.endsWith('['));
    this.#openMarks.push({ mark, at: this.pieces.push(mark) - 1 });
  }

  #endLink(token: string, url: string): void {
    const open = this.#openMarks.find(({ mark }) => mark.endsWith('['))?.mark ?? '[';
    const span = isUserLink(url) ? NO_SPAN : { open, close: `](${url.replace(/[\\)]/g, '\\$&')})` };
    if (!this.#close(open, span)) this.pieces.push(this.#plain(token));
  }

  #close(mark: string, span: Span): boolean {
    const depth = this.#openMarks.findIndex((one) => one.mark === mark);
    const [opener] = depth < 0 ? [] : this.#openMarks.splice(depth);
    if (!opener) return false;
    this.pieces[opener.at] = span;
    this.pieces.push(END);
    return true;
  }

  #plain(text: string): string {
    return text.replace(this.#escapes, (pair) => pair.slice(1));
  }
}

const dialectOf = (rules: Grammar): Dialect => ({
  read: (source) => new MarkdownParser(source.slice(0, MAX_SOURCE_LENGTH), rules).pieces,
  escape: ESCAPES.telegramMarkdownV2,
  // Telegram drops a carriage return, which is its way to keep `_` and `__` apart.
  between: (left, right) => (left.endsWith('_') && right.startsWith('_') ? '\r' : ''),
});

export const MARKDOWN_V2 = dialectOf(grammar(/\\[ -~]/, QUOTE, V2_MARK));

/** Written out as MarkdownV2, because the legacy mode has no way to escape inside a span. */
export const LEGACY_MARKDOWN = dialectOf(grammar(/\\[\\_*[\]()~`>#+=|{}.!-]/, /(?<mark>[*_[])/));
