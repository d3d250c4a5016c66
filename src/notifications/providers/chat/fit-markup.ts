import { fitText } from '../../../base/fit-text.ts';

/** Finds what a cut must not break. A span with the group `mark` is wrapped in that mark. */
export type Spans = RegExp;

export const MRKDWN: Spans =
  /&\w{2,4};|<[^<>]*>|(?<mark>```|(?<!\w)[*_~`])(?:(?<=```)[\s\S]+?|[^\n]+?)\k<mark>/g;

export const MARKDOWN: Spans =
  /\\[\s\S]|<[^<>\s]*>|\[[^[\]\n]*\]\([^()\s]*\)|(?<mark>```|\*\*|~~|\|\||[*`]|(?<!\w)__?)(?:(?<=```)[\s\S]+?|(?:\\.|[^\\\n])+?)\k<mark>/g;

/** The end of a span is looked for this far past the cut. */
const LOOK_AHEAD = 20_000;

/** Cuts before a link, an entity or an escape, and closes the emphasis or code that it cuts into. */
export function fitChatMarkup(text: string, limit: number, spans: Spans): string {
  const fitted = fitText(text, limit);
  if (text.length <= limit) return fitted;
  const cut = fitted.length - 1;
  for (const { 0: span, index, groups } of text.slice(0, limit + LOOK_AHEAD).matchAll(spans)) {
    if (index >= cut) break;
    if (index + span.length <= cut) continue;
    const [before, mark] = [fitted.slice(0, index), groups?.mark ?? ''];
    const room = limit - index - 2 * mark.length;
    if (!mark || room < 2) return `${before}…`;
    const inner = span.slice(mark.length, -mark.length);
    // Something follows the span, so the ellipsis is due even if all of the span fits.
    const kept = inner.length <= room ? `${inner}……` : inner;
    return before + mark + fitChatMarkup(kept, room, spans) + mark;
  }
  return fitted;
}

/** The largest length for each text, up to `max`, at which the whole message `fits`, or else 0. */
export function largestFittingLength(max: number, fits: (length: number) => boolean): number {
  if (fits(max)) return max;
  let [low, high] = [0, max];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (fits(middle)) low = middle;
    else high = middle;
  }
  return low;
}
