import fc from 'fast-check';
import { expect, test } from 'vitest';
import { stringifyExactJson } from '../../src/base/exact-json.ts';
import { readJsonRecords } from '../../src/review/json-records.ts';
import { SAVED_FORMS } from '../support/encodings.ts';

async function read(content, chunkSize = 65_536, limit = 100_000) {
  const bytes = Buffer.from(content);
  async function* chunks() {
    for (let at = 0; at < bytes.length; at += chunkSize) yield bytes.subarray(at, at + chunkSize);
  }
  const records = [];
  for await (const batch of readJsonRecords(chunks(), 'in.json', limit)) records.push(...batch);
  return records;
}

test('any layout, encoding and chunking gives the same values and lines', async () => {
  const property = fc.asyncProperty(
    fc.array(
      fc.tuple(
        fc.dictionary(fc.string(), fc.jsonValue({ maxDepth: 2, stringUnit: 'binary' })),
        fc.constantFrom(0, 2, '\t'),
      ),
    ),
    fc.constantFrom(Buffer.from, ...Object.values(SAVED_FORMS)),
    fc.integer({ min: 1, max: 40 }),
    async (items, save, chunkSize) => {
      let text = '';
      const expected = items.map(([value, indent]) => {
        const line = text.split('\n').length;
        text += `${JSON.stringify(value, null, indent)}\n${indent ? '\n' : ''}`;
        return { line, json: JSON.stringify(value) };
      });
      const records = await read(save(text), chunkSize);
      expect(records.map(({ line, value }) => ({ line, json: stringifyExactJson(value) }))).toEqual(
        expected,
      );
    },
  );
  await fc.assert(property, { seed: 4, numRuns: 100 });
});

test('a broken line costs only itself, and its text is not repeated', async () => {
  const records = await read('{"a": 1\n{"b": 2}\n{"c": "open\n{"d": private}\n{"e": 5}');
  expect(records.map(({ line, value }) => [line, value])).toEqual([
    [1, undefined],
    [2, { b: 2 }],
    [3, undefined],
    [4, undefined],
    [5, { e: 5 }],
  ]);
  expect(records[3].problem).not.toContain('private');
});

test('a list with one item on each line is one value', async () => {
  expect(await read('[\n{"a": 1},\n{"b": 2}\n]')).toMatchObject([{ value: [{ a: 1 }, { b: 2 }] }]);
});

test('an endless value and a legacy code page are refused with their line', async () => {
  await expect(read(`{}\n"${'x'.repeat(5000)}`, 512, 1024)).rejects.toThrow(/in.json:2: .*1 KB/);
  await expect(read(Buffer.from('{}\n{}\n{"a":"ö"}', 'latin1'))).rejects.toThrow(
    /in.json:3: .*UTF-8/,
  );
});
