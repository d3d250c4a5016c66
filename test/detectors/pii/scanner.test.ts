import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { PiiScanner } from '../../../src/detectors/pii/scanner.ts';
import { maskSpans } from '../../../src/detectors/pii/spans.ts';
import { StreamMasker } from '../../../src/detectors/pii/stream-masker.ts';

const all = new PiiScanner({});
const mask = (text, scanner = all) => maskSpans(text, scanner.find(text));

const MASKED = [
  ['card 4111 1111 1111 1111', 'card [CREDIT_CARD]'],
  ['😀 +12025550143@example.com, DE89 3704 0044 0532 0130 00 ok', '😀 [EMAIL], [IBAN] ok'],
  ["'o'neil@mail.example.co.uk'.", "'[EMAIL]'."],
  ['jörg@bücher.example', '[EMAIL]'],
  ['请写信给li@example.com谢谢', '请写信给[EMAIL]谢谢'],
  ['"to":"x\\nana@example.com\\n4111111111111111"', '"to":"x\\n[EMAIL]\\n[CREDIT_CARD]"'],
  ['2026 4111 1111 1111 1111 123', '2026 [CREDIT_CARD] 123'],
  ['3782 822463 10005, 5555-5555-5555-4444', '[CREDIT_CARD], [CREDIT_CARD]'],
  ['４１１１\u00a0１１１１\u00a0１１１１\u00a0１１１１', '[CREDIT_CARD]'],
  ['my card is 999900000004', 'my card is [CREDIT_CARD]'],
  ['pay gb82west12345698765432.', 'pay [IBAN].'],
  ['078-05-1120 and SSN 078051120', '[SSN] and SSN [SSN]'],
  ['from 203.0.113.7:443 or [2001:db8::1]:80', 'from [IP]:443 or [[IP]]:80'],
  ['ip:2001:db8:0:0:0:0:2:1 ::ffff:192.0.2.1', 'ip:[IP] [IP]'],
  ['(202) 555-0143 x12 or +44 (0)20 7946 0958', '[PHONE] or [PHONE]'],
  ['+1 202 555 0143 2 times, 020 7946 0958', '[PHONE] 2 times, [PHONE]'],
  ['Tel. 555 0143, or ring me on 55501430', 'Tel. [PHONE], or ring me on [PHONE]'],
  ['55 50 14 30 (mobile)', '[PHONE] (mobile)'],
  ['MRN: A1234567, patient_id=0012345', 'MRN: [MRN], patient_id=[MRN]'],
  ['Diagnoses: E11.9, I10; ICD-9 250.00', 'Diagnoses: [ICD], [ICD]; ICD-9 [ICD]'],
  ['**MRN:** 12345678 <mrn>3456789</mrn>', '**MRN:** [MRN] <mrn>[MRN]</mrn>'],
  ['{\\"patientMrn\\": \\"6789012\\"}', '{\\"patientMrn\\": \\"[MRN]\\"}'],
  ['healthRecordNumber=2345678, MRN 123 456 789', 'healthRecordNumber=[MRN], MRN [MRN]'],
  ['ICD-9: 250.00, 401.1; icdCode=J069', 'ICD-9: [ICD], [ICD]; icdCode=[ICD]'],
  ['Problem list: CKD (N18.30), angina (I20)', 'Problem list: CKD ([ICD]), angina ([ICD])'],
];

const UNCHANGED = [
  'ts=1767225600009 id=40001234-5678-4000-8abc-0123456789ab p=0.4111111111111111',
  'card 4111 1111 1111 1112, DE89 3704 0044 0532 0130 01',
  'orderId: 4111111111111111, invoice no. 202-555-0143, part 078-05-1120',
  'card charged at 1767225600009',
  '000-12-3456 666-12-3456 123456789',
  'version 1.2.3.4, v10.0.0.1, Chrome/120.0.0.0, 1.3.6.1.4.1, 300.1.1.1',
  'x[1::2] std::vector Face::add 12:30:45 00:1a:2b:3c:4d:5e',
  'react@18.2.0 logo@2x.png @handle',
  'call me on 2026-01-15 at 10:30, or on 01.02.2026 10:30',
  '2026-01-15T10:30:00+01:00 +12.3456789 +25000000',
  'the API call took 1234567 ms for 1 200 000 mobile users',
  'vitamin B12 in room A10, section C12.3',
  'Diagnosis pending, low vitamin B12; moved to room A10',
  'diagnostics: error code E42; if (condition) return V10.2; medical record 2026-01-15',
];

test.each(MASKED)('masks %s', (text, expected) => {
  expect(mask(text)).toBe(expected);
  expect(all.find(expected)).toEqual([]);
});

test.each(UNCHANGED)('leaves %s', (text) => expect(mask(text)).toBe(text));

test('the held-out medical lines give the figures in the docs', () => {
  const read = (path) => readFileSync(new URL(path, import.meta.url), 'utf8');
  const scanner = new PiiScanner({ detect: ['mrn', 'icd'] });
  const figures = Object.entries(parse(read('medical-held-out.yaml'))).map(([kind, lines]) => {
    const isRight = (line) =>
      mask(line.replace(/[«»]/g, ''), scanner) ===
      line.replace(/«.*?»/g, `[${kind.toUpperCase()}]`);
    return `${lines.filter(isRight).length} of ${lines.length}`;
  });
  expect(read('../../../docs/agents/pii.md')).toContain(`| ${figures.join(' | ')} |`);
});

test('keywords are whole words in any case, and overlapping findings become one', () => {
  const scanner = new PiiScanner({
    keywords: ['Blue Heron', 'c++', '机密', 'email'],
    patterns: ['com/\\w+', 'E-\\d+'],
  });
  expect(mask('😀 BLUE\nheron, blue herons, c++ 是机密的 E-12 a@example.com/ops', scanner)).toBe(
    '😀 [KEYWORD], blue herons, [KEYWORD] 是[KEYWORD]的 [PATTERN] [EMAIL]',
  );
  expect(scanner.find('[EMAIL]')).toEqual([]);
});

const samples = [...MASKED.map(([text]) => text), ...UNCHANGED];

test('masking again changes nothing', () => {
  const scanner = new PiiScanner({ keywords: ['phone'], patterns: ['^\\d', '[A-Z]{3}'] });
  const piece = fc.constantFrom(...samples, ...' -.[]@1a😀');
  const property = fc.property(fc.array(piece, { maxLength: 8 }), (pieces) => {
    for (const one of [all, scanner]) expect(one.find(mask(pieces.join(''), one))).toEqual([]);
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});

test('a stream is masked as the whole text is, wherever it is cut', () => {
  const lines = fc.array(fc.constantFrom(...samples), { minLength: 40, maxLength: 60 });
  const property = fc.property(lines, fc.integer({ min: 1, max: 300 }), (parts, size) => {
    const text = parts.join(' and\n');
    const stream = new StreamMasker(all);
    const out = [];
    for (let at = 0; at < text.length; at += size) out.push(stream.push(text.slice(at, at + size)));
    expect(out.join('')).not.toBe('');
    expect(out.filter((part) => /\p{Cs}/u.test(part))).toEqual([]);
    expect(out.join('') + stream.end()).toBe(mask(text));
  });
  fc.assert(property, { seed: 1, numRuns: 60 });
});

test('a pattern with no longest match holds a stream back until its end', () => {
  const stream = new StreamMasker(new PiiScanner({ patterns: ['<[^>]+>'] }));
  expect([stream.push(`<${'a'.repeat(2000)}`), stream.push('>'), stream.end()]).toEqual([
    '',
    '',
    '[PATTERN]',
  ]);
  expect(new PiiScanner({ detect: [], patterns: ['[+*]\\+\\d{6}'] }).reach).toBeLessThan(50);
});
