import { expect, test } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { compileProject } from '../../src/compiler/compile-project.ts';
import { freePort } from '../support/free-port.mjs';
import { codeBlocks, PAGES } from '../support/markdown.ts';
import { writeFiles, writeTerseProject } from '../support/project.ts';
import { openShell } from '../support/shell.ts';

// On each page, the YAML blocks that have no title compile together as one project. A block with
// a title is saved under that name, and `console` blocks run in order in one shell, where `…` in
// the expected output stands for any text. Ports 8080 to 8089 are replaced with free ones.

const isDocument = ({ language, title, text }) =>
  language === 'yaml' && !title && text.includes('apiVersion: bylaw/v1');
const isTranscript = ({ language }) => language === 'console';
const pagesWith = (isWanted) => PAGES.filter((page) => codeBlocks(page).some(isWanted));

function commandsIn(transcript) {
  return transcript
    .split(/^\$ /m)
    .slice(1)
    .map((part) => /^((?:.*\\\n)*.*)\n([\s\S]*)$/.exec(part))
    .map(([, command, output]) => ({ command, expected: patternFor(output.trim()) }));
}

function patternFor(output) {
  const escaped = output.replace(/[.*+?^${}()|[\]\\]/g, '\\$&');
  return new RegExp(`^${escaped.replace(/\n?…\n?/g, '[\\s\\S]*')}$`);
}

test.each(pagesWith(isDocument))('the documents in %s compile cleanly', async (page) => {
  const documents = codeBlocks(page)
    .filter(isDocument)
    .flatMap(({ text }) => parseAllDocuments(text, { merge: true }).map((one) => one.toJS()));
  // A page may show several versions of one document, which then compile in turn.
  const keyOf = ({ kind, name }) => `${kind}/${name}`;
  const latest = new Map(documents.map((document) => [keyOf(document), document]));
  const earlier = documents.filter((document) => latest.get(keyOf(document)) !== document);
  for (const version of [documents.at(-1), ...earlier]) {
    const project = writeTerseProject([...new Map(latest).set(keyOf(version), version).values()]);
    expect((await compileProject(project)).diagnostics).toEqual([]);
  }
});

test.each(pagesWith(isTranscript))('the commands in %s do what it shows', async (page) => {
  const run = openShell();
  const ports = await Promise.all(Array.from({ length: 10 }, freePort));
  for (const block of codeBlocks(page)) {
    const text = block.text.replace(/\b808(\d)\b/g, (_port, digit) => ports[digit]);
    if (block.title) writeFiles({ [block.title]: text }, await run('pwd'));
    if (!isTranscript(block)) continue;
    for (const { command, expected } of commandsIn(text)) {
      // A node may still be starting, or about to poll.
      const patience = { timeout: 20_000, interval: 100, message: command };
      if (command.startsWith('curl'))
        await expect.poll(() => run(command), patience).toMatch(expected);
      else {
        const output = await run(command);
        expect(output, command).toMatch(expected);
        if (!expected.source.includes('error')) expect(output, command).not.toMatch(/^error:/m);
      }
    }
  }
});
