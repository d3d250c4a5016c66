import { createParser } from 'eventsource-parser';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { SseParser, splitLines } from '../../src/base/sse.ts';

function parse(chunks) {
  const parser = new SseParser();
  return chunks.flatMap((chunk) => [...parser.feed(Buffer.from(chunk))]);
}

const field = fc.constantFrom(
  ...['data:', 'data: ', 'data', '\ufeffdata:', 'id: a', 'id', 'event: b', 'event:'],
  ...[':', 'retry: 1', 'other:'],
);
const value = fc.string({ unit: fc.constantFrom(...' :aé😀\u2028\0'), maxLength: 4 });
const line = fc.oneof(fc.constant(['']), fc.tuple(field, value));
const stream = fc
  .tuple(
    fc.constantFrom('', '\ufeff'),
    fc.array(fc.tuple(line, fc.constantFrom('\n', '\r\n', '\r')), { size: 'medium' }),
  )
  .map((parts) => `${parts.flat(3).join('')}data: cut off`);

test('events are those of eventsource-parser, wherever the bytes are split', () => {
  const property = fc.property(stream, fc.integer({ min: 1, max: 9 }), (text, size) => {
    const bytes = Buffer.from(text);
    const [expected, chunks] = [[], []];
    createParser({ onEvent: (event) => expected.push(event) }).feed(
      new TextDecoder().decode(bytes),
    );
    for (let at = 0; at < bytes.length; at += size) chunks.push(bytes.subarray(at, at + size));
    expect(parse(chunks)).toEqual(expected);
    expect(parse([bytes])).toEqual(expected);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test('splitting a chunk into lines drops nothing', () => {
  const property = fc.property(stream, (chunk) => {
    expect(Array.from(splitLines(chunk), ({ text, breaks }) => text + breaks).join('')).toBe(chunk);
  });
  fc.assert(property, { seed: 1, numRuns: 50 });
});

test('a CRLF that is split between chunks does not end the event', () => {
  expect(parse(['data: a\r', '', '\ndata: b\r', '\n', '\n'])).toEqual([{ data: 'a\nb' }]);
});

test('an event that ends in CR does not wait for the next byte', () => {
  expect(parse(['data: a\r\r'])).toEqual([{ data: 'a' }]);
});
