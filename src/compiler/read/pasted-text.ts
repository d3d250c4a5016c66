// What a copy from a chat, a web page or a word processor leaves in YAML.

import { CODE_FENCE, describeOddSpace, ODD_SPACE } from '../../base/pasted-characters.ts';
import type { PlacedProblem, Span } from '../../model/diagnostic.ts';

const OPENING_QUOTE = '[\u2018\u201a\u201c\u201e]';
const IN_CURLY_QUOTES = new RegExp(`^${OPENING_QUOTE}.*[\u2018\u2019\u201c\u201d]$`, 's');
const SPACE_AT_EDGE = new RegExp(`(?<=^(?:-|[a-z]\\w*:)?)${ODD_SPACE}|${ODD_SPACE}$`);
/** Where YAML looks for its own marks: the start of a line, and what follows a key. */
const IN_STRUCTURE = new RegExp(
  `^[ -]{0,200}(?:\\w[\\w.-]*: *)?(?:${ODD_SPACE}|${OPENING_QUOTE})`,
  'm',
);
const FENCE_LINE = new RegExp(`^${CODE_FENCE}`, 'm');

function problemAt(start: number, character: string): PlacedProblem {
  const place = { code: 'pasted-text', start, end: start + 1 } as const;
  const space = describeOddSpace(character);
  if (space) {
    const message = `YAML reads ${space} as text, not as a space`;
    return { ...place, message, help: 'replace each with a plain space, or remove it' };
  }
  const message = 'YAML reads curly quotes as part of the value';
  return { ...place, message, help: 'use straight quotes: instead of them, or around them' };
}

/** In an unquoted key or value, which would otherwise silently never match. */
export function pastedInScalar(value: string, span: Span): PlacedProblem | undefined {
  if (!/[^ -~]/.test(value)) return undefined;
  if (IN_CURLY_QUOTES.test(value)) return problemAt(span.start, value.charAt(0));
  const found = SPACE_AT_EDGE.exec(value);
  if (!found) return undefined;
  const isLast = found.index === value.length - 1;
  return problemAt(isLast ? span.end - 1 : span.start + found.index, found[0]);
}

/** The likely cause of a document's first syntax error. */
export function pastedCause(error: Span, document: Span, text: string): PlacedProblem | undefined {
  const fence = text.slice(document.start, document.end).search(FENCE_LINE);
  if (fence >= 0) {
    const start = document.start + fence;
    const message = 'this is the fence of a Markdown code block, not YAML';
    const help = 'remove the fences, and any text outside them';
    return { code: 'pasted-text', message, help, start, end: start + 3 };
  }
  const from = text.lastIndexOf('\n', error.start) + 1;
  const found = IN_STRUCTURE.exec(text.slice(from, error.end));
  if (!found) return undefined;
  const at = from + found.index + found[0].length - 1;
  return problemAt(at, text.charAt(at));
}
