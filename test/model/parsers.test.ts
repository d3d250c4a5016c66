import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeText, EncodingError } from '../../src/base/encoding.ts';
import { parseFieldPath } from '../../src/base/field-path.ts';
import { parseTimestamp } from '../../src/base/timestamp.ts';
import { SAVED_FORMS } from '../support/encodings.ts';

const RUNS = { seed: 1, numRuns: 100 };

test('a text decodes the same in every form that it is saved in', () => {
  const texts = fc.string({ unit: 'grapheme' }).map((text) => `a: ${text}\n`);
  const forms = fc.constantFrom(...Object.values(SAVED_FORMS));
  const property = fc.property(texts, forms, (text, save) => {
    expect(decodeText(Buffer.from(save(text)))).toBe(text);
  });
  fc.assert(property, RUNS);
});

test('any bytes decode, or are refused at a place', () => {
  const property = fc.property(fc.uint8Array({ maxLength: 8 }), (bytes) => {
    try {
      expect(decodeText(bytes)).not.toMatch(/[\0\r]/);
    } catch (error) {
      expect(error).toBeInstanceOf(EncodingError);
      expect(error.line + error.column).toBeLessThanOrEqual(bytes.length + 2);
    }
  });
  fc.assert(property, RUNS);
});

test('a field path reads back as its keys', () => {
  const key = fc.string({ unit: fc.constantFrom(..."ab-é.[]' ?"), maxLength: 4 });
  const property = fc.property(fc.array(key, { maxLength: 4 }), (keys) => {
    const steps = keys.map((one) => (/^[abé-]+$/.test(one) ? `.${one}` : `["${one}"]`));
    expect(parseFieldPath(`metadata${steps.join('')}`)).toEqual(['metadata', ...keys]);
    expect(parseFieldPath(`metadata${steps.join('')}.`)).toBeUndefined();
  });
  fc.assert(property, RUNS);
});

test('a timestamp is read only if its day exists', () => {
  const two = (number) => String(number).padStart(2, '0');
  const parts = [fc.integer({ min: 1999, max: 2101 }), fc.nat(13), fc.nat(32), fc.nat(23)];
  const property = fc.property(...parts, (year, month, day, offset) => {
    const midnight = new Date(Date.UTC(year, month - 1, day));
    const exists = midnight.getUTCMonth() === month - 1 && midnight.getUTCDate() === day;
    expect(parseTimestamp(`${year}-${two(month)}-${two(day)}T00:00:00-${two(offset)}:00`)).toBe(
      exists ? midnight.getTime() + offset * 3_600_000 : undefined,
    );
  });
  fc.assert(property, RUNS);
});
