import fc from 'fast-check';
import { expect, test } from 'vitest';
import { evaluateExpression } from '../../src/cel/evaluate.ts';
import { findFirst, findLast, SHORT_NEEDLE } from '../../src/cel/text.ts';
import {
  formatDuration,
  formatTimestamp,
  parseDuration,
  parseTimestamp,
} from '../../src/cel/time.ts';
import { Duration, MAX_INT, MIN_INT } from '../../src/cel/values.ts';

const RUNS = { seed: 1, numRuns: 100 };
const joined = (parts, maxLength) =>
  fc.array(fc.constantFrom(...parts), { maxLength }).map((chosen) => chosen.join(''));

test('a quoted text reads back as itself', () => {
  const texts = fc.oneof(fc.string({ unit: 'binary' }), joined([...'\\"\'`/\n\r\0rb.5😀'], 8));
  const property = fc.property(texts, (text) => {
    expect(evaluateExpression(evaluateExpression('strings.quote(text)', { text }))).toBe(text);
  });
  fc.assert(property, RUNS);
});

test('the search for a long needle agrees with the built-in one', () => {
  const run = 'a'.repeat(SHORT_NEEDLE / 2);
  const [texts, tails] = [12, 2].map((length) => joined([run, run, 'a', 'b', 'ab'], length));
  const property = fc.property(texts, tails, fc.nat(200), (text, tail, start) => {
    const [needle, from] = [`${run}a${run}${tail}`, Math.min(start, text.length)];
    expect(findFirst(text, needle, from)).toBe(text.indexOf(needle, from));
    expect(findLast(text, needle, from)).toBe(text.lastIndexOf(needle, from));
  });
  fc.assert(property, RUNS);
});

test('durations and timestamps read back as they are written', () => {
  const nanos = fc.bigInt(MIN_INT, MAX_INT);
  const years = { min: new Date('0001-01-01'), max: new Date('9999-12-31'), noInvalidDate: true };
  const property = fc.property(nanos, fc.date(years), (value, date) => {
    expect(parseDuration(formatDuration(new Duration(value))).value).toBe(value);
    const timestamp = parseTimestamp(date.toISOString());
    expect(timestamp.value).toBe(BigInt(date.getTime()) * 1_000_000n);
    expect(Date.parse(formatTimestamp(timestamp))).toBe(date.getTime());
  });
  fc.assert(property, RUNS);
});

test('a function that reads a text gives a value or our own error', () => {
  const pieces =
    '% %s %d %.2f %.999e %x - + . : 0 9 24 1e999 h ms T Z 2026-02-30 2026-01-31T 23:59:60';
  const calls = fc.constantFrom(
    ...['int', 'uint', 'double', 'bool', 'duration', 'timestamp'].map((name) => `${name}(text)`),
    'text.format([1, -2.5, "a", [null]])',
    'timestamp(0).getHours(text)',
    '"a".matches(text)',
  );
  const property = fc.property(calls, joined(pieces.split(' '), 5), (call, text) => {
    try {
      expect(evaluateExpression(call, { text })).toBeDefined();
    } catch (error) {
      expect(error).toHaveProperty('code', 'EXPRESSION_ERROR');
    }
  });
  fc.assert(property, RUNS);
});
