import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  fitChatMarkup,
  MARKDOWN,
  MRKDWN,
} from '../../../src/notifications/providers/chat/fit-markup.ts';
import { fitJson } from '../../../src/notifications/providers/fit-json.ts';
import { multipart } from '../../../src/notifications/providers/multipart.ts';

const RUNS = { seed: 1, numRuns: 100 };

test.each([
  ['Markdown', MARKDOWN],
  ['mrkdwn', MRKDWN],
])('any %s fits its limit with no character split, and is cut only if it must be', (_, spans) => {
  const unit = fc.constantFrom(...'*_~`\\\n a😀', '```', '**', '||', '&amp;', '<a|b>', '[a](b)');
  const fits = (text, limit) => {
    const fitted = fitChatMarkup(text, limit, spans);
    expect(fitted.length).toBeLessThanOrEqual(limit);
    expect(fitted.isWellFormed()).toBe(true);
    expect(fitted === text).toBe(text.length <= limit);
  };
  const texts = fc.string({ unit, maxLength: 20, size: 'max' });
  fc.assert(fc.property(texts, fc.integer({ min: 1, max: 30 }), fits), RUNS);
});

test('any JSON fits its limit, and is cut only if it must be', () => {
  const bytesOf = (value) => Buffer.byteLength(JSON.stringify(value));
  const fits = (part, times, limit) => {
    const value = { list: Array(times).fill(part), text: JSON.stringify(part).repeat(times) };
    const fitted = fitJson(value, limit);
    expect(bytesOf(fitted)).toBeLessThanOrEqual(limit);
    expect(fitted === value).toBe(bytesOf(value) <= limit);
  };
  const limits = fc.integer({ min: 300, max: 2000 });
  fc.assert(fc.property(fc.jsonValue({ maxDepth: 2 }), fc.nat(40), limits, fits), RUNS);
});

test("any file under any name is one part to Node's own reader", async () => {
  const names = fc.string({ unit: fc.constantFrom(...'a"\\;=\r\n\0é😀 -'), minLength: 1 });
  const arrives = async (filename, content) => {
    const { contentType, body } = multipart([{ name: 'file', filename, content }]);
    const form = await new Response(body, { headers: { 'content-type': contentType } }).formData();
    expect([...form.keys()]).toEqual(['file']);
    expect(new Uint8Array(await form.get('file').arrayBuffer())).toEqual(content);
  };
  await fc.assert(fc.asyncProperty(names, fc.uint8Array(), arrives), { ...RUNS, numRuns: 30 });
});
