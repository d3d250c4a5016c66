import { BylawError } from '../../base/errors.ts';
import { closingQuoteOf } from '../../base/exact-json.ts';
import { formatCount } from '../../base/text.ts';
import { LIMITS } from '../limits.ts';

const [QUOTE, COMMA, SPACE] = [0x22, 0x2c, 0x20];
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
