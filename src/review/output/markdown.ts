// Output formats for CI: Markdown, Mermaid, SARIF and GitHub's workflow commands. Each escapes
// users' text, so that a policy cannot add markup or commands to a report.

import { printable } from '../../base/text.ts';

const MAX_TEXT_LENGTH = 300;
const ZERO_WIDTH_SPACE = '\u200B';

/** One line, with no control or direction-changing character, cut between characters. */
export function safeLine(text: string, maxLength = MAX_TEXT_LENGTH): string {
  const flat = printable(text.replace(/[\t\n\r\u2028\u2029]+/g, ' '))
    .replace(/[\p{Bidi_Control}\p{Cs}]/gu, '\uFFFD')
    // A CI runner takes this for a command anywhere in a line of its log.
    .replaceAll('##[', `##${ZERO_WIDTH_SPACE}[`);
  if (flat.length <= maxLength) return flat;
  const characters = Array.from(flat.slice(0, 2 * maxLength + 2));
  return characters.length > maxLength ? `${characters.slice(0, maxLength - 1).join('')}…` : flat;
}

/**
 * Users' text as running text, safe in a table cell too. GitHub finds mentions, references, links
 * and emoji after it has undone escapes, so those are split with a zero-width space.
 */
export function markdownText(text: string, maxLength = MAX_TEXT_LENGTH): string {
  return safeLine(text, maxLength)
    .trim()
    .replace(/[@#]|:(?=\S)|www(?=\.)|\bgh(?=-\d)/gi, `$&${ZERO_WIDTH_SPACE}`)
    .replace(/\b[0-9a-f]{7,}\b/gi, (commit) =>
      commit.replace(/.{6}(?=.)/g, `$&${ZERO_WIDTH_SPACE}`),
    )
    .replace(/[\\`*_[\]<>&|~$#]|^[-+=]|(?<=^\d+)[.)]/g, (mark) => `&#${mark.charCodeAt(0)};`);
}

function fenceFor(text: string, minLength: number): string {
  const runs = text.match(/`+/g) ?? [];
  return '`'.repeat(runs.reduce((length, run) => Math.max(length, run.length + 1), minLength));
}

/** Users' text as inline code. In a table, use `markdownCellCode`. */
export function markdownCode(text: string, maxLength = MAX_TEXT_LENGTH): string {
  const line = safeLine(text, maxLength) || ' ';
  const fence = fenceFor(line, 1);
  const padding = /^[` ]|[` ]$/.test(line) ? ' ' : '';
  return `${fence}${padding}${line}${padding}${fence}`;
}

/** A pipe ends a cell even inside backticks, and escaping it is ambiguous after a backslash. */
export function markdownCellCode(text: string, maxLength = MAX_TEXT_LENGTH): string {
  if (!text.includes('|')) return markdownCode(text, maxLength);
  return `<code>${markdownText(text, maxLength)}</code>`;
}

/** Users' text as a fenced block, which nothing in it can close. */
export function markdownBlock(text: string, language = 'text'): string {
  const lines = text.split(/\r\n|\r|\n/).map((line) => safeLine(line, Number.POSITIVE_INFINITY));
  const body = lines.join('\n').replace(/^([^\S\n]*:):/gm, `$1${ZERO_WIDTH_SPACE}:`);
  const fence = fenceFor(body, 3);
  return `${fence}${language}\n${body}\n${fence}`;
}

/** A folded section. `summary` is our own words, and `body` is Markdown. */
export function markdownDetails(summary: string, body: string): string {
  return `<details><summary>${summary}</summary>\n\n${body}\n\n</details>`;
}
