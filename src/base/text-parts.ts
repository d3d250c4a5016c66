// A conversation or a tool's result is many texts, and a policy reads one. The texts are joined so
// that they can be told apart again after a mask has changed their lengths.

const RECORD_SEPARATOR = '\u001e';

/** No finding of personal data covers any of it. */
export const PART_SEPARATOR = `\n${RECORD_SEPARATOR}\n`;

export function joinParts(texts: readonly string[]): string {
  return texts.join(PART_SEPARATOR);
}

/** The search for the separator would stop at every line break, and most texts have one part. */
export function partsOf(text: string): string[] {
  return text.includes(RECORD_SEPARATOR) ? text.split(PART_SEPARATOR) : [text];
}

/** Counts the control character alone, since a text may itself hold a half of a separator. */
function countSeparators(text: string): number {
  let count = 0;
  let at = text.indexOf(RECORD_SEPARATOR);
  for (; at >= 0; at = text.indexOf(RECORD_SEPARATOR, at + 1)) count++;
  return count;
}

/** What became of each of `texts` in their masked join. Undefined if that cannot be told. */
export function splitParts(joined: string, texts: readonly string[]): string[] | undefined {
  const pieces = joined.split(RECORD_SEPARATOR);
  const parts: string[] = [];
  let next = 0;
  for (const [at, text] of texts.entries()) {
    const count = countSeparators(text) + 1;
    const part = pieces.slice(next, next + count).join(RECORD_SEPARATOR);
    const [before, after] = [at === 0 ? '' : '\n', at === texts.length - 1 ? '' : '\n'];
    if (!part.startsWith(before) || !part.slice(before.length).endsWith(after)) return undefined;
    parts.push(part.slice(before.length, part.length - after.length));
    next += count;
  }
  return next === pieces.length || (next === 0 && joined === '') ? parts : undefined;
}

/**
 * `changed` from the start of the part that held `offset` in `original`. It is all of `changed` if
 * there is no such part.
 */
export function partsFrom(offset: number, original: string, changed: string): string {
  if (offset > original.length) return changed;
  if (changed === original) return original.slice(offset);
  const pieces = changed.split(RECORD_SEPARATOR);
  if (pieces.length !== countSeparators(original) + 1) return changed;
  return pieces.slice(countSeparators(original.slice(0, offset))).join(RECORD_SEPARATOR);
}
