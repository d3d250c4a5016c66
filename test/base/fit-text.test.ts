import fc from 'fast-check';
import { expect, test } from 'vitest';
import { fitText, measureText } from '../../src/base/fit-text.ts';

const html = (text) => text.replaceAll('&', '&amp;');

test.each([
  ['abc', 3, {}, 'abc'],
  ['abcd', 3, {}, 'ab…'],
  ['😀😀😀', 4, {}, '😀…'],
  ['😀😀😀', 3, { unit: 'codePoints' }, '😀😀😀'],
  ['ééééé', 8, { unit: 'bytes' }, 'éé…'],
  ['abc', 2, { unit: 'bytes' }, 'ab'],
  ['a🇩🇪🇫🇷', 8, {}, 'a🇩🇪…'],
  ['ae\u0301e\u0301', 3, {}, 'a…'],
  ['a&b&c', 10, { escape: html }, 'a&amp;b…'],
  ['a\ud83d', 5, {}, 'a\ufffd'],
  ['abc', 0, {}, ''],
])('%j in %i with %j is %j', (text, limit, options, expected) => {
  expect(fitText(text, limit, options)).toBe(expected);
});

test('any text fits, stays well formed, and is cut only if it must be', () => {
  const unit = fc.constantFrom('utf16', 'codePoints', 'bytes');
  const texts = fc.string({
    unit: fc.constantFrom('a', '&', 'é', '😀', '\u0301', '🇩', '\u200d'),
    maxLength: 60,
    size: 'max',
  });
  const property = fc.property(texts, fc.nat(80), unit, (text, limit, unit) => {
    const fitted = fitText(text, limit, { unit, escape: html });
    expect(measureText(fitted, unit)).toBeLessThanOrEqual(limit);
    expect(fitted).not.toMatch(/[\p{Surrogate}\ufffd]|&(?!amp;)/u);
    expect(html(text).startsWith(fitted.replace(/…$/, ''))).toBe(true);
    expect(fitted === html(text)).toBe(measureText(html(text), unit) <= limit);
  });
  fc.assert(property, { seed: 8, numRuns: 500 });
});
