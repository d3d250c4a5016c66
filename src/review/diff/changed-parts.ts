const CONTEXT_CHARACTERS = 30;
/** A word, with the punctuation and spaces that follow it. */
const TOKEN = /[\p{L}\p{N}_]+[^\p{L}\p{N}_]*|[^\p{L}\p{N}_]+/gu;

type Characters = readonly string[];

/** Where two texts differ, as offsets into each. */
interface Span {
  readonly from: readonly [number, number];
  to: readonly [number, number];
}

/** Each place where two texts differ, with a little context. A long one takes several parts. */
export function changedParts(was: string, is: string, maxLength: number): [string, string][] {
  const [left, right] = [Array.from(was), Array.from(is)];
  const spans: Span[] = [];
  for (const found of differingSpans(was.match(TOKEN) ?? [], is.match(TOKEN) ?? [])) {
    const [span, last] = [trimmed(found, left, right), spans.at(-1)];
    if (last && span.from[0] - last.to[0] <= CONTEXT_CHARACTERS) last.to = span.to;
    else spans.push(span);
  }
  // Two characters are kept for the marks of a cut.
  const step = maxLength - 2;
  return spans.flatMap(({ from, to }) => {
    const length = Math.max(to[0] - from[0], to[1] - from[1]);
    const context = Math.min(CONTEXT_CHARACTERS, Math.max(10, Math.floor((step - length) / 2)));
    const excerpt = (text: Characters, side: 0 | 1, part: number): string => {
      const start = Math.max(0, from[side] - context) + part * step;
      const end = Math.min(start + step, to[side] + context, text.length);
      if (start >= end) return '…';
      return `${start > 0 ? '…' : ''}${text.slice(start, end).join('')}${end < text.length ? '…' : ''}`;
    };
    const count = Math.ceil((length + Math.min(context, Math.max(...from))) / step) || 1;
    return Array.from({ length: count }, (_, part): [string, string] => [
      excerpt(left, 0, part),
      excerpt(right, 1, part),
    ]);
  });
}

/** After a difference, the texts meet again at the nearest token that both have. It takes linear time. */
function* differingSpans(left: readonly string[], right: readonly string[]): Generator<Span> {
  const [leftOffsets, rightOffsets] = [offsetsOf(left), offsetsOf(right)];
  const offsets = (i: number, j: number): [number, number] => [
    leftOffsets[i] ?? 0,
    rightOffsets[j] ?? 0,
  ];
  for (let [i, j] = [0, 0]; i < left.length || j < right.length; ) {
    if (left[i] === right[j]) {
      [i, j] = [i + 1, j + 1];
      continue;
    }
    const from = offsets(i, j);
    [i, j] = nextMeeting(left, right, i, j);
    yield { from, to: offsets(i, j) };
  }
}

function offsetsOf(tokens: readonly string[]): number[] {
  const offsets = [0];
  for (const token of tokens) offsets.push((offsets.at(-1) ?? 0) + Array.from(token).length);
  return offsets;
}

function nextMeeting(
  left: readonly string[],
  right: readonly string[],
  i: number,
  j: number,
): [number, number] {
  const [inLeft, inRight] = [new Map<string, number>(), new Map<string, number>()];
  // One word alone may be a part of every item, such as the domain of a list of addresses.
  const keyAt = (tokens: readonly string[], at: number): string =>
    tokens.slice(at, at + 4).join('');
  for (; i < left.length || j < right.length; i++, j++) {
    const [one, other] = [keyAt(left, i), keyAt(right, j)];
    if (one && !inLeft.has(one)) inLeft.set(one, i);
    if (other && !inRight.has(other)) inRight.set(other, j);
    const [matchInRight, matchInLeft] = [inRight.get(one), inLeft.get(other)];
    if (matchInRight !== undefined) return [i, matchInRight];
    if (matchInLeft !== undefined) return [matchInLeft, j];
  }
  return [left.length, right.length];
}

/** Without the characters that both sides start and end with. */
function trimmed({ from, to }: Span, left: Characters, right: Characters): Span {
  let [[i, j], [k, l]] = [from, to];
  while (i < k && j < l && left[i] === right[j]) [i, j] = [i + 1, j + 1];
  while (i < k && j < l && left[k - 1] === right[l - 1]) [k, l] = [k - 1, l - 1];
  return { from: [i, j], to: [k, l] };
}
