import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { REPOSITORY } from '../support/cli.ts';
import { readPage } from '../support/markdown.ts';

/** Comments are left out, so that one cannot keep a reworded message alive. */
function sourceText() {
  const folder = join(REPOSITORY, 'src');
  return readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith('.ts'))
    .map((name) => readFileSync(join(folder, name), 'utf8').replace(/^\s*(\/\/|\/?\*).*/gm, ''))
    .join('\n');
}

/** What stands as code in the first column of a table. */
function quotedMessages() {
  const cells = readPage('docs/troubleshooting.md').match(/^\| [^|]+/gm);
  return cells.flatMap((cell) => [...cell.matchAll(/`([^`]+)`/g)].map(([, message]) => message));
}

const fixedWords = (message) => message.split(/…:?/).map((part) => part.trim());

test('the source still has the words of each message that troubleshooting.md quotes', () => {
  const source = sourceText();
  const messages = quotedMessages();
  expect(messages.length).toBeGreaterThan(35);
  expect(messages.flatMap(fixedWords).filter((words) => !source.includes(words))).toEqual([]);
});
