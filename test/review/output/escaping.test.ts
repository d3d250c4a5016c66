import fc from 'fast-check';
import { marked } from 'marked';
import { expect, test } from 'vitest';
import {
  markdownBlock,
  markdownCellCode,
  markdownCode,
  markdownText,
  safeLine,
} from '../../../src/review/output/markdown.ts';
import { escapeLabel } from '../../../src/review/output/mermaid.ts';
import { annotationCommand } from '../../../src/review/output/workflow-commands.ts';

const RUNS = { seed: 12, numRuns: 200 };
const PIECES = [
  ...'`*_~|\\[]()<>&#@:!-+=.%,; \t\n\r\x1b😀a1',
  ...['```', '::', '##[', '%0A', '&amp;', 'http://a.example', 'www.a.example', '<b>', '\u202e'],
];
const texts = fc.array(fc.constantFrom(...PIECES), { maxLength: 12 }).map((all) => all.join(''));
const plain = (text) => text.replaceAll('\u200B', '');
const decoded = (text, code) => text.replace(code, (_, point) => String.fromCodePoint(point));

test('any text stays one run of text, one span of code, one cell or one block in Markdown', () => {
  const property = fc.property(texts, (text) => {
    const line = safeLine(text).trim();
    if (line === '') return;
    expect(marked.parse(markdownText(text))).toMatch(/^<p>[^<]*<\/p>\n$/);
    expect(plain(decoded(markdownText(text), /&#(\d+);/g))).toBe(plain(line));
    const [, span, ...rest] = marked.lexer(`a ${markdownCode(text)}`)[0].tokens;
    expect([span.type, span.text.trim(), rest]).toEqual(['codespan', line, []]);
    const table = marked.parse(`|a|b|\n|-|-|\n| ${markdownCellCode(text)} | end |`);
    expect(table).toMatch(/<td><code>[^<]*<\/code><\/td>\n<td>end<\/td>/);
    expect(marked.lexer(markdownBlock(text)).map(({ type }) => type)).toEqual(['code']);
    expect(markdownBlock(text)).not.toMatch(/^\s*::|##\[/m);
  });
  fc.assert(property, RUNS);
});

test('any text comes back whole from a Mermaid label and from one workflow command', () => {
  const property = fc.property(texts, (text) => {
    expect(escapeLabel(text)).toMatch(/^([\w .,:-]|#\d+;)*$/);
    expect(decoded(escapeLabel(text), /#(\d+);/g)).toBe(text);
    const place = { file: text, line: 1, column: 2 };
    const command = annotationCommand({ severity: 'error', title: text, text, place });
    expect(command).not.toMatch(/[\r\n]|##\[/);
    const [, ...parts] = /^::error file=([^,:]*),line=1,col=2,title=([^,:]*)::(.*)$/.exec(command);
    expect(parts.map((part) => plain(decodeURIComponent(part)))).toEqual([text, text, text]);
  });
  fc.assert(property, RUNS);
});
