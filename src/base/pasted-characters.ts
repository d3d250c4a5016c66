/** Patterns, for what looks like a space or like nothing, and for a Markdown fence. */
export const ODD_SPACE = '[\u00a0\u2000-\u200b\u202f\u2060\u3000\ufeff]';
export const CODE_FENCE = '(?:```|~~~)';

const IS_ODD_SPACE = new RegExp(`^${ODD_SPACE}$`);

/** Names a character that a message could not show. */
export function describeOddSpace(character: string): string | undefined {
  if (!IS_ODD_SPACE.test(character)) return undefined;
  const code = character.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0');
  return `${character === '\u00a0' ? 'a no-break space' : 'an invisible character'} (U+${code})`;
}

const STRING_OR_PASTED = new RegExp(
  `"(?:\\\\.|[^"\\\\])*"|(${CODE_FENCE}|${ODD_SPACE}|[\u201c-\u201e])`,
  'g',
);

/** What a copy from a chat or a document has left outside the strings of a text that is no JSON. */
export function describePastedInJson(text: string): string | undefined {
  for (const [, found] of text.slice(0, 10_000).matchAll(STRING_OR_PASTED)) {
    if (found === undefined) continue;
    if (found.length > 1) return 'remove the fence of a Markdown code block';
    const space = describeOddSpace(found);
    return space
      ? `replace ${space} with a plain space`
      : 'replace curly quotes with straight ones';
  }
  return undefined;
}
