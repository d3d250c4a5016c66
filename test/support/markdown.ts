import { readdirSync, readFileSync } from 'node:fs';
import { join, sep } from 'node:path';
import { REPOSITORY } from './cli.ts';

const inDocs = readdirSync(join(REPOSITORY, 'docs'), { recursive: true }).map(
  (name) => `docs/${name.replaceAll(sep, '/')}`,
);
const ofTools = ['bench/README.md', 'soak/README.md'];
export const PAGES = [...readdirSync(REPOSITORY), ...inDocs, ...ofTools].filter((name) =>
  name.endsWith('.md'),
);

export function readPage(page) {
  return readFileSync(join(REPOSITORY, page), 'utf8');
}

/** The fenced blocks of a page, as `{language, title, text}`. */
export function codeBlocks(page) {
  const fence = /^```(\w*)(?: title="([^"]+)")?\n([\s\S]*?)^```$/gm;
  return [...readPage(page).matchAll(fence)].map(([, language, title, text]) => ({
    language,
    title,
    text,
  }));
}

/** The cells of every table row whose first cell is code. */
export function tableRows(page) {
  return readPage(page)
    .split('\n')
    .filter((line) => line.startsWith('| `'))
    .map((line) =>
      line
        .split(/(?<!\\)\|/)
        .slice(1, -1)
        .map((cell) => cell.trim().replaceAll('`', '')),
    );
}
