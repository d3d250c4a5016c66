import { isObject } from './json.ts';

const PLAIN_TEXT = /^[a-z_][\w./-]*(?: [\w./-]+)*$/i;
const KEYWORD = /^(?:true|false|null|yes|no|on|off|y|n)$/i;
/** What cannot be seen, and the start of what a CI runner takes for a command. */
const NEEDS_ESCAPE = /(?! )[\p{C}\p{Z}]|#(?=#\[)/gu;

/** On one line, so that no text of a user's starts a line. */
export function toInlineYaml(value: unknown): string {
  if (typeof value === 'string') return quoteIfNeeded(value);
  if (Array.isArray(value)) return `[${value.map(toInlineYaml).join(', ')}]`;
  if (isObject(value)) {
    const fields = Object.entries(value)
      .filter(([, one]) => one !== undefined)
      .map(([key, one]) => `${toInlineYaml(key)}: ${toInlineYaml(one)}`);
    return fields.length > 0 ? `{ ${fields.join(', ')} }` : '{}';
  }
  // In digits, a double this large would be read as an exact integer, as a bigint is.
  const isHuge = typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER;
  return isHuge ? value.toExponential() : String(value);
}

function quoteIfNeeded(text: string): string {
  if (PLAIN_TEXT.test(text) && !KEYWORD.test(text)) return text;
  return JSON.stringify(text).replace(NEEDS_ESCAPE, (character) =>
    character
      .split('')
      .map((unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`)
      .join(''),
  );
}
