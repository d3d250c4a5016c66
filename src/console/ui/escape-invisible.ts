/** Controls, direction marks and tag characters would hide or reorder what a person is reading. */
const INVISIBLE = /(?![\n\r\t\u200c\u200d])[\p{Cc}\p{Cf}]/gu;

const escapeOf = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;

/** Writes invisible characters as `\uXXXX`, which keeps JSON and quoted YAML what they were. */
export function escapeInvisible(text: string): string {
  return text.replace(INVISIBLE, (one) => one.split('').map(escapeOf).join(''));
}
