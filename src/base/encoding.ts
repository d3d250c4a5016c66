import { TextDecoder } from 'node:util';

export type Encoding = 'utf-8' | 'utf-16le' | 'utf-16be';

/** Reads the byte-order mark or, without one, the zero byte that UTF-16 puts beside ASCII. */
export function detectEncoding(start: Uint8Array): Encoding {
  const [first, second] = start;
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return 'utf-16be';
  return 'utf-8';
}

/** Bytes that are not text in the encoding that the file seems to have. */
export class EncodingError extends Error {
  readonly line: number;
  readonly column: number;

  constructor(encoding: Encoding, textBefore: string) {
    super(`the text is not valid ${encoding.toUpperCase()}`);
    const lines = textBefore.split('\n');
    this.line = lines.length;
    this.column = (lines.at(-1) ?? '').length + 1;
  }
}

const toLineFeeds = (text: string): string => text.replace(/\r\n?/g, '\n');

/**
 * Text as an editor shows it: no byte-order mark, and LF line ends. A legacy code page cannot be
 * told from the bytes, so it throws an EncodingError instead of guessing.
 */
export function decodeText(bytes: Uint8Array): string {
  const encoding = detectEncoding(bytes);
  try {
    const text = toLineFeeds(new TextDecoder(encoding, { fatal: true }).decode(bytes));
    // UTF-32 decodes as UTF-16 with a NUL beside every character.
    if (!text.includes('\0')) return text;
  } catch {
    // The lenient pass below finds the place.
  }
  const lenient = toLineFeeds(new TextDecoder(encoding).decode(bytes));
  const places = [lenient.indexOf('\uFFFD'), lenient.indexOf('\0')].filter((at) => at >= 0);
  throw new EncodingError(encoding, lenient.slice(0, Math.min(...places)));
}
