/** How a service counts: JavaScript's `length`, Unicode code points, or bytes of UTF-8. */
export type TextUnit = 'utf16' | 'codePoints' | 'bytes';

export interface FitOptions {
  /** By default `utf16`, which is safe wherever a service says only "characters". */
  readonly unit?: TextUnit;
  /** Ends a text that was cut, and counts towards the limit. By default, `…`. */
  readonly ellipsis?: string;
  /** Applied to each character. The limit is on the result, and no escape is cut in two. */
  readonly escape?: (text: string) => string;
}

let graphemes: Intl.Segmenter | undefined;

export function measureText(text: string, unit: TextUnit = 'utf16'): number {
  if (unit === 'utf16') return text.length;
  if (unit === 'bytes') return Buffer.byteLength(text);
  let count = 0;
  for (const _ of text) count++;
  return count;
}

/** Cuts between characters as a reader sees them, so an accent or a flag stays whole. */
export function fitText(text: string, limit: number, options: FitOptions = {}): string {
  const { unit, ellipsis = '…', escape: encode = (plain: string): string => plain } = options;
  // No unit counts less than one for two UTF-16 units, so nothing past this could be kept.
  const head = text.slice(0, Math.max(0, 2 * limit + 4)).replace(/\p{Surrogate}/gu, '\uFFFD');
  const whole = encode(head);
  if (measureText(whole, unit) <= limit) return whole;

  const ending = measureText(encode(ellipsis), unit) <= limit ? encode(ellipsis) : '';
  let room = limit - measureText(ending, unit);
  let end = 0;
  for (const point of head) {
    room -= measureText(encode(point), unit);
    if (room < 0) break;
    end += point.length;
  }
  graphemes ??= new Intl.Segmenter('en');
  // One character that fills the whole limit is cut between its code points instead.
  const boundary = graphemes.segment(head).containing(end)?.index || end;
  return encode(head.slice(0, boundary)) + ending;
}

/** For a subject, a file name or a header: each run of line breaks and controls becomes a space. */
export function oneLine(text: string): string {
  return text.replace(/[\p{Cc}\u2028\u2029]+/gu, ' ');
}
