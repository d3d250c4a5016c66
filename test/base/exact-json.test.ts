import fc from 'fast-check';
import { expect, test } from 'vitest';
import { canonicalJson, lenientCanonicalJson } from '../../src/base/canonical-json.ts';
import { parseExactJson, stringifyExactJson } from '../../src/base/exact-json.ts';
import { stringifyRequest } from '../../src/client/large-integers.ts';
import { decodeLargeIntegers, payloadTextOf } from '../../src/evidence/large-integers.ts';

const RUNS = { seed: 53, numRuns: 300 };

const large = fc
  .tuple(fc.bigInt(2n ** 53n, 2n ** 256n), fc.constantFrom(1n, -1n))
  .map(([size, sign]) => size * sign);
const text = fc.oneof(
  fc.string(),
  large.map(String),
  large.map((one) => `\\":${one},\\`),
  fc.constantFrom('__proto__', 'toJSON', '0', ''),
);
const fraction = fc.integer().map((one) => one / 7);
const { value: values } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 4 },
    fc.oneof(large, text, fraction, fc.maxSafeInteger(), fc.constantFrom(null, true, 1e300)),
    fc.array(tie('value'), { maxLength: 4 }),
    fc.array(fc.tuple(text, tie('value')), { maxLength: 4 }).map(Object.fromEntries),
  ),
}));

test('what is written is read back, and is otherwise the JSON of the nearest doubles', () => {
  const rounding = (_key, item) => (typeof item === 'bigint' ? Number(item) : item);
  fc.assert(
    fc.property(values, fc.constantFrom(0, 2), (value, indent) => {
      const written = stringifyExactJson(value, undefined, indent);
      expect(parseExactJson(written)).toEqual(value);
      expect(JSON.stringify(JSON.parse(written))).toBe(JSON.stringify(value, rounding));
      expect(stringifyRequest([value])).toBe(stringifyExactJson([value]));
    }),
    RUNS,
  );
});

test('a record is RFC 8785 to any parser, and gives its integers back', () => {
  fc.assert(
    fc.property(values, (request) => {
      const written = payloadTextOf({ request });
      expect(canonicalJson(JSON.parse(written))).toBe(written);
      expect(decodeLargeIntegers(JSON.parse(written))).toEqual({ request });
    }),
    RUNS,
  );
});

test.each([
  ['9007199254740991', 9007199254740991],
  ['9007199254740992', 9007199254740992n],
  ['-9007199254740993', -9007199254740993n],
  ['1234567890123456789.0', 1234567890123456800],
  ['1234567890123456789e0', 1234567890123456800],
  ['0.12345678901234567890', 0.12345678901234568],
  [`1${'0'.repeat(99)}`, 10n ** 99n],
  [`1${'0'.repeat(100)}`, 1e100],
  ['{"a":1234567890123456789,"a":"1234567890123456789"}', { a: '1234567890123456789' }],
])('reads %s', (written, value) => {
  expect(parseExactJson(written)).toEqual(value);
});

test('any depth is read, and what JSON refuses is refused', () => {
  const deep = `${'['.repeat(100_000)}1234567890123456789${']'.repeat(100_000)}`;
  expect(parseExactJson(deep)).toHaveLength(1);
  expect(() => parseExactJson('{1234567890123456789:1}')).toThrow(SyntaxError);
  expect(() => parseExactJson('[01234567890123456789]')).toThrow(SyntaxError);
  const cycle = { id: 1n, list: [] };
  cycle.list.push(cycle);
  expect(() => stringifyExactJson(cycle)).toThrow(/circular/);
});

test('a key tells an integer from its neighbour and from its text, and a double keeps its key', () => {
  const keys = [2n ** 60n, 2n ** 60n + 1n, String(2n ** 60n)].map(lenientCanonicalJson);
  expect(new Set(keys).size).toBe(3);
  expect(lenientCanonicalJson([1e20, Infinity])).toBe('[100000000000000000000,null]');
});

test('a record does not list where its integers are if that would make it too large to verify', () => {
  const key = 'k'.repeat(9 * 2 ** 20);
  const payload = JSON.parse(payloadTextOf({ [key]: 2n ** 53n }));
  expect([payload[key], payload.largeIntegers]).toEqual(['9007199254740992', null]);
});
