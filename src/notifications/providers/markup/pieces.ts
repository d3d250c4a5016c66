// Parses marked-up text into pieces and writes it back within a limit, for Telegram and Pushover,
// whose limits must not break a tag or an escape.

import { fitText, measureText, type TextUnit } from '../../../base/fit-text.ts';

export interface Span {
  readonly open: string;
  readonly close: string;
  readonly isCode?: boolean;
}

/** Ends the innermost span. */
export const END = Symbol('end');

/** Marked-up text as a flat list. A string is text as the reader sees it, with nothing escaped. */
export type Piece = string | Span | typeof END;

/** For a link that must not be one: its text stays. */
export const NO_SPAN: Span = { open: '', close: '' };

export interface Dialect {
  /** Takes any text: what is not well-formed markup stands for itself. */
  read(source: string): Piece[];
  escape(text: string): string;
  /** What must stand between two marks that would otherwise be read as one. */
  between?(left: string, right: string): string;
}

export interface MarkupLimits {
  /** Of what the reader sees, in UTF-16 units. */
  readonly visible: number;
  /** Of what is sent, markup included. */
  readonly source: number;
  readonly sourceUnit: TextUnit;
}

/** Several times what any service takes, so that the work on a huge text is bounded. */
export const MAX_SOURCE_LENGTH = 131_072;

export const isUserLink = (url: string): boolean => /^\s*tg:\/*user/i.test(url);

export const visibleText = (pieces: readonly Piece[]): string =>
  pieces.filter((piece) => typeof piece === 'string').join('');

/** Writes as much as fits, with every span closed and no character or escape cut in two. */
export function fitMarkup(
  pieces: readonly Piece[],
  dialect: Dialect,
  limits: MarkupLimits,
): string {
  const visible = visibleText(pieces);
  const fits = (text: string): boolean => measureText(text, limits.sourceUnit) <= limits.source;
  const within = (length: number): string =>
    visible.length <= length
      ? write(pieces, dialect, Number.POSITIVE_INFINITY)
      : write(pieces, dialect, fitText(visible, length).length - 1);
  const longest = within(limits.visible);
  if (fits(longest)) return longest;

  let [best, low, high] = ['', 2, Math.min(limits.visible, visible.length) - 1];
  while (low <= high) {
    const middle = (low + high) >> 1;
    const text = within(middle);
    if (fits(text)) [best, low] = [text, middle + 1];
    else high = middle - 1;
  }
  if (best) return best;
  // The markup alone is too long, and the words matter more.
  const plain = fitText(visible, limits.visible);
  return fitText(plain, limits.source, { unit: limits.sourceUnit, escape: dialect.escape });
}

/** Stops with an ellipsis after `length` units of text. */
function write(pieces: readonly Piece[], dialect: Dialect, length: number): string {
  const open: Span[] = [];
  let [written, lastMark, room] = ['', '', length];
  const mark = (text = ''): void => {
    written += (dialect.between?.(lastMark, text) ?? '') + text;
    lastMark = text || lastMark;
  };
  for (const piece of pieces) {
    if (piece === END) mark(open.pop()?.close);
    else if (typeof piece !== 'string') {
      mark(piece.open);
      open.push(piece);
    } else if (piece) {
      const kept = piece.length > room ? `${piece.slice(0, Math.max(0, room))}…` : piece;
      written += dialect.escape(kept);
      lastMark = '';
      room -= piece.length;
      if (room < 0) break;
    }
  }
  for (const span of open.reverse()) mark(span.close);
  return written.replace(/\p{Surrogate}/gu, '\uFFFD');
}
