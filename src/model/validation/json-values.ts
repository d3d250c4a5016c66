import { BylawError } from '../../base/errors.ts';
import { formatCount } from '../../base/spelling.ts';
import { LIMITS } from '../limits.ts';

const [QUOTE, COMMA, BACKSLASH, SPACE] = [0x22, 0x2c, 0x5c, 0x20];
const isOpening = (code: number): boolean => code === 0x5b || code === 0x7b;
const isClosing = (code: number): boolean => code === 0x5d || code === 0x7d;

/** To be called before JSON.parse, which cannot be stopped once it has begun to fill the heap. */
export function assertValueLimit(text: string, subject: string): void {
  if (!hasMoreValuesThan(text, LIMITS.requestValues)) return;
  const message = `${subject} has more than the limit of ${formatCount(LIMITS.requestValues)} values`;
  throw new BylawError('PAYLOAD_TOO_LARGE', message, { help: 'send less at once' });
}

/** Lists and maps count as values, beside what they hold. Keys do not. */
export function hasMoreValuesThan(text: string, limit: number): boolean {
  if (text.length <= limit) return false;
  let [values, previous] = [1, 0];
  for (let at = 0; at < text.length && values <= limit; at++) {
    const code = text.charCodeAt(at);
    if (code <= SPACE) continue;
    if (code === COMMA || (isOpening(previous) && !isClosing(code))) values++;
    if (code === QUOTE) at = closingQuoteOf(text, at);
    previous = code;
  }
  return values > limit;
}

/** Of the JSON string that opens at `start`; the text's length if it has none. */
export function closingQuoteOf(text: string, start: number): number {
  for (let at = text.indexOf('"', start + 1); at >= 0; at = text.indexOf('"', at + 1)) {
    let backslashes = 0;
    while (text.charCodeAt(at - backslashes - 1) === BACKSLASH) backslashes++;
    if (backslashes % 2 === 0) return at;
  }
  return text.length;
}
