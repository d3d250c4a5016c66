import type { PlacedProblem, Span } from '../../model/diagnostic.ts';

export class BadSyntax extends Error {
  readonly problem: PlacedProblem;

  constructor(message: string, help: string, { start, end }: Span) {
    super(message);
    this.problem = { code: 'expression-syntax', message, help, start, end };
  }
}

/**
 * The parser misreads some of CEL's tokens: bytes with non-ASCII text, raw strings that end in a
 * backslash, `.5` and quoted field names. So it gets a text of the same length in which such
 * tokens are blanked, and their values are read here.
 */
export interface MaskedSource {
  readonly text: string;
  /** By the offset at which the token ends. */
  readonly values: ReadonlyMap<number, string | number | Buffer>;
}

const quoted = (mark: string, rest: string): string =>
  `${mark}{3}(?:${rest}|[\\r\\n])*?${mark}{3}|${mark}(?!${mark}{2})(?:${rest})*?${mark}`;
const anyQuoted = (rest: string): string => `${quoted('"', rest)}|${quoted("'", rest)}`;

const TOKEN = new RegExp(
  [
    String.raw`//[^\n]*|\f`,
    String.raw`\b[bB]?[rR](?:${anyQuoted(String.raw`[^\r\n]`)})`,
    String.raw`(?:\b[bB])?(?:${anyQuoted(String.raw`\\[^]|[^\\\r\n]`)})`,
    String.raw`(?<![\w)\]])\.\d+(?:[eE][+-]?\d+)?`,
    '(?<=\\.\\??\\s*)`[\\w./ -]+`',
  ].join('|'),
  'g',
);

const ESCAPE = /\\(?:[0-3][0-7]{2}|[xX][\da-fA-F]{2}|u[\da-fA-F]{4}|U[\da-fA-F]{8}|[\s\S])|[^\\]+/g;
const ESCAPE_LETTERS = 'abfnrtv\\?"\'`';
const ESCAPED = '\x07\b\f\n\r\t\v\\?"\'`';

export function maskLiterals(source: string): MaskedSource {
  const values = new Map<number, string | number | Buffer>();
  const text = source.replace(TOKEN, (token: string, start: number) => {
    const { length } = token;
    if (token[0] === '/' || token[0] === '\f') return ' '.repeat(length);
    if (token[0] === '`') {
      values.set(start + length, token.slice(1, -1));
      return '_'.repeat(length);
    }
    const isNumber = token[0] === '.';
    values.set(start + length, isNumber ? Number(token) : readQuoted(token, start));
    return isNumber ? '0'.repeat(length) : `"${' '.repeat(length - 2)}"`;
  });
  return { text, values };
}

function readQuoted(token: string, start: number): string | Buffer {
  const opening = token.search(/["']/);
  const prefix = token.slice(0, opening).toLowerCase();
  const marks = token.length - opening >= 6 && token[opening] === token[opening + 1] ? 3 : 1;
  const body = token.slice(opening + marks, -marks);
  const isBytes = prefix.includes('b');
  if (prefix.includes('r') || !body.includes('\\')) return isBytes ? Buffer.from(body) : body;
  const pieces = Array.from(body.matchAll(ESCAPE), ({ 0: piece, index }) =>
    piece[0] === '\\' ? readEscape(piece, isBytes, start + opening + marks + index) : piece,
  );
  if (isBytes) {
    return Buffer.concat(
      pieces.map((p) => (typeof p === 'string' ? Buffer.from(p) : Buffer.of(p))),
    );
  }
  return pieces.map((p) => (typeof p === 'string' ? p : String.fromCodePoint(p))).join('');
}

/** Gives a byte in bytes, and a code point in a string. */
function readEscape(piece: string, isBytes: boolean, start: number): number {
  const letter = piece.charAt(1);
  if (piece.length === 2) {
    const at = ESCAPE_LETTERS.indexOf(letter);
    if (at >= 0) return ESCAPED.charCodeAt(at);
  } else {
    const isOctal = /\d/.test(letter);
    const code = Number.parseInt(piece.slice(isOctal ? 1 : 2), isOctal ? 8 : 16);
    const isCharacter = code < 0xd800 || (code > 0xdfff && code <= 0x10ffff);
    if (isBytes ? !/u/i.test(letter) : isCharacter) return code;
  }
  throw new BadSyntax(
    `invalid escape ${piece.replace(/[\s\p{Cs}]/gu, '')}`,
    'double the backslash, or write a raw string such as r"\\d+"',
    { start, end: start + piece.length },
  );
}
