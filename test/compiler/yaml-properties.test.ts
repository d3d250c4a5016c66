import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Document, visit } from 'yaml';
import { Compilation } from '../../src/compiler/compilation.ts';
import { readPlainDocument } from '../../src/compiler/read/plain-yaml.ts';
import { readDocuments } from '../../src/compiler/read/read-documents.ts';
import { SourceFile } from '../../src/compiler/read/source-file.ts';
import { readPage } from '../support/markdown.ts';

const WORDS =
  `a b1 x.y true True null ~ 0 -0 7 -7 007 1.5 1. .5 1e3 1e 0x1F 0o7 .inf +1 30s 1_0 é NO
  9007199254740993 https://h/p a:b cost > "s" 's' it's -x --- ... <<`.split(/\s+/);
const MARKS = [
  ...' \n\t\u00a0“:,-?#&*!|>%@`\'"\\[]{}',
  ': ',
  ' # c',
  ' #c',
  '\n ',
  '\n- ',
  '\n---\n',
];
const text = fc
  .array(fc.constantFrom(...WORDS), { minLength: 1, maxLength: 2 })
  .map((words) => words.join(' '));
const key = fc.constantFrom('a', 'b', 'c.d', 'constructor');
const { map } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    fc.oneof(text, fc.boolean(), fc.integer({ min: -9, max: 99 })),
    fc.array(tie('value'), { maxLength: 3 }),
    tie('map'),
  ),
  map: fc.dictionary(key, tie('value'), { minKeys: 1, maxKeys: 3, noNullPrototype: true }),
}));

const written = fc
  .tuple(map, fc.nat(), fc.integer({ min: 1, max: 4 }), fc.boolean(), fc.boolean())
  .map(([value, flowing, indent, indentSeq, singleQuote]) => {
    const document = new Document(value);
    visit(document, {
      Collection: (_key, node, { length }) => {
        node.flow = length > 1 && ((flowing >> length) & 1) === 1;
      },
    });
    return document.toString({ indent, indentSeq, singleQuote, lineWidth: 0 });
  });

/** Each slip puts a word or a mark in place of up to two characters. */
const withSlips = (sources) =>
  fc
    .tuple(
      sources,
      fc.array(fc.tuple(fc.nat(), fc.nat(2), fc.constantFrom('', ...MARKS, ...MARKS, ...WORDS)), {
        maxLength: 2,
      }),
    )
    .map(([source, slips]) =>
      slips.reduce((result, [place, cut, put]) => {
        const at = place % (result.length + 1);
        return result.slice(0, at) + put + result.slice(at + cut);
      }, source),
    );

function read(source) {
  const diagnostics = [];
  const file = new SourceFile('a.yaml', source);
  return { diagnostics, documents: [...readDocuments(file, (one) => diagnostics.push(one))] };
}

test('what is read as plain YAML is what the library reads, with nothing to report', () => {
  let plainCount = 0;
  const property = fc.property(withSlips(written), (source) => {
    const plain = readPlainDocument(source, 0);
    if (!plain?.value) return;
    plainCount++;
    // A tab in a comment is enough to leave a document to the library.
    const { documents, diagnostics } = read(`#\t\n${source.slice(0, plain.end)}`);
    expect(diagnostics).toEqual([]);
    expect(JSON.stringify(documents.map(({ value }) => value))).toBe(JSON.stringify([plain.value]));
  });
  fc.assert(property, { seed: 1, numRuns: 400 });
  expect(plainCount).toBeGreaterThan(50);
});

test('a project with slips in it gives located diagnostics, never a crash', () => {
  const files = ['policies/security.yaml', 'policies/spend.yaml', 'policies/spend.test.yaml'];
  const property = fc.property(withSlips(fc.constantFrom(...files.map(readPage))), (source) => {
    const { documents, diagnostics } = read(source);
    const compilation = new Compilation();
    for (const document of documents) compilation.add(document);
    compilation.finish();
    const lines = source.split('\n');
    for (const { line, column, help } of diagnostics) {
      expect(column).toBeLessThanOrEqual(lines[line - 1].length + 2);
      expect(help).not.toBe('');
    }
  });
  fc.assert(property, { seed: 2, numRuns: 60 });
});
