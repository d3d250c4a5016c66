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
