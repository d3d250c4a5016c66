import { isDeepStrictEqual } from 'node:util';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Clues } from '../../../src/detectors/pii/clues.ts';
import { detectorsFor } from '../../../src/detectors/pii/detectors.ts';
import { startsOf } from '../../../src/detectors/pii/pattern-starts.ts';
import { PiiScanner } from '../../../src/detectors/pii/scanner.ts';
import { shortcuts } from '../../../src/detectors/pii/shortcuts.ts';
import { WordPattern } from '../../../src/detectors/pii/word-pattern.ts';
import { PII_TYPES } from '../../../src/model/schema/pii.ts';
import { EVERY_TYPE, jsonValues, mixedTexts } from '../../support/pii.ts';

function withoutShortcuts(scan) {
  shortcuts.areOn = false;
  try {
    return scan();
  } finally {
    shortcuts.areOn = true;
  }
}

const RANDOM = 'aB3dE5fG7hJ9kL1mN3pQ5rS7tU9vW1xY3z45';
const RARER = [
  ...['MRN: 1234567', 'ICD-9 250.00, 401.9', 'the patient has ', 'E11.9', 'SSN 078 05 1120'],
  ...[`ghp_${RANDOM}`, `abc8Q~${RANDOM.slice(3)}`, `Bearer ${RANDOM}`, 'db://ann:s3cretpw@host'],
  ...['pw=Xy9hunter', 'Lösenord: Xy9hunter', 'ＰＩＮ：4821', 'Tél. 01 23 45 67 89', '电话 5550143'],
  ...[
    'born on 3 May 1980',
    'passport no. X1234567',
    'Dear Ms Okafor',
    '030 901820 fax',
    '(02) 123-4567',
    '+49 301234',
    '\n\n',
  ],
  ...['first name, home phone number, id\n', 'name, the home phone number\n', 'Ann, 5550143, 7\n'],
];
/** Long enough to set the findings apart, by about the distances at which the scanner skips. */
const filler = fc.nat(420).map((length) => 'so it goes '.repeat(40).slice(0, length));
const piece = fc.oneof(
  mixedTexts(6),
  fc.constantFrom(...RARER),
  filler,
  jsonValues.map((value) => JSON.stringify([value, value])),
);
const texts = fc.array(piece, { maxLength: 24, size: 'max' }).map((pieces) => pieces.join(' '));

test.each([
  ['the default types', new PiiScanner({}), 150],
  ['secrets', new PiiScanner({ detect: ['secret'] }), 150],
  ['every type', EVERY_TYPE, 50],
  ['regions and keywords', new PiiScanner({ regions: ['DE'], keywords: ['story'] }), 30],
])('no shortcut changes a finding of %s', (_, scanner, numRuns) => {
  const named = fc.tuple(texts, fc.constantFrom('', 'customerPhone', 'apiKey', 'line12345678'));
  let count = 0;
  for (const [text, name] of fc.sample(named, { seed: 1, numRuns })) {
    const plain = withoutShortcuts(() => scanner.find(text, name));
    expect(scanner.find(text, name), JSON.stringify(text)).toEqual(plain);
    count += plain.length;
  }
  expect(count).toBeGreaterThan(numRuns / 2);
});

const oneOf = (words) => fc.constantFrom(...words);
const joined = (unit, maxLength) =>
  fc.array(unit, { maxLength, size: 'max' }).map((parts) => parts.join(''));

/** Dates and short codes, which are passed over only while nothing near them makes them more. */
const nearDates = joined(
  oneOf([
    ...['2021-03-04', ' 2021-03-04', '"1999-12-31', '021-03-04', '2021-33-04', '5', '12', 'x7'],
    ...[' ', '"', '+', '(', ')', '-', '.', '\\', ' \\/ ', '\\u0035', '＋', 'T', '\n', ' fax'],
    ...['phone ', 'ssn ', '030', '901820', 'NO93', ' 8601 1117 947', 'ＮＯ93 8601 1117 947'],
    ...['MT84MALT011000012345MTLCAST001S', 'ab12cd34', 'GB82 ＷＥＳＴ 1234 5698 7654 32'],
  ]),
  7,
);
const KEYS = ['id', 'name', 'type', 'value', 'phone', 'number', 'password', 'pin', 'code', 'a}'];
const member = fc
  .tuple(
    oneOf(KEYS.map((key) => `"${key}"`)),
    oneOf([':', ':', ' : ', '']),
    oneOf([
      ...['5550143', '4821', 'true', '-1.5e3', '01', '"phone"', '"password"', '"Xy9hunter"', '"}"'],
      ...['"a\\"}"', '"a\n"', '"2021-03-04"', '["a", 7]', '[5550143]', '[EMAIL]', '[]', '{', '[{'],
    ]),
    oneOf([',', ',', ',', ', ', ' ', '}', '},', '}]', '}\n{']),
  )
  .map((parts) => parts.join(''));
/** JSON that is often broken, since what is passed over must leave the reader where it would be. */
const nearJson = joined(member, 8).map((members) => `{${members}`);

test.each([
  ['dates and codes', nearDates, undefined],
  ['dates and codes', nearDates, ['iban']],
  ['JSON', nearJson, undefined],
  ['JSON', nearJson, ['secret']],
])('no shortcut changes a finding among %s (%#)', (_, samples, detect) => {
  const scanner = new PiiScanner({ detect });
  scanner.find('so it goes. '.repeat(400));
  const named = fc.tuple(samples, oneOf(['', '', 'phone', 'line12345678']));
  let count = 0;
  for (const [text, name] of fc.sample(named, { seed: 1, numRuns: 1500 })) {
    const plain = withoutShortcuts(() => scanner.find(text, name));
    if (!isDeepStrictEqual(scanner.find(text, name), plain))
      expect.fail(JSON.stringify([text, name]));
    count += plain.length;
  }
  expect(count).toBeGreaterThan(50);
});

test('a match is found wherever the windows of a long text end', () => {
  const words = new WordPattern(/abc|d/g);
  words.exec('z'.repeat(10_000));
  for (const end of [256, 1280, 5376]) {
    for (let at = end - 3; at <= end + 1; at++) {
      for (const word of ['abc', 'd']) {
        words.lastIndex = 0;
        expect(words.exec(`${'é’'.repeat(at).slice(0, at)}${word}`)?.index).toBe(at);
      }
    }
  }
});

test.each([
  ...['{"motDePasse":"Xy9hunter"}', '{"PAROLA__D_ORDINE":"Xy9hunter"}', '{"pinIs":4821}'],
  ...[
    '{"p\\u0077":"Xy9hunter"}',
    '/?q=p%77%3DXy9hunter',
    'ｐｗ=Xy9hunter',
    'id,Lösenord\n1,Xy9hunter',
  ],
  ...['"{\\"db\\":\\"x:\\\\/\\\\/ann:s3cr3t@host\\"}"', `sk\u2013${RANDOM}`, `a\\nghp_${RANDOM}`],
  ...['curl -u ann:s3cr3t', 'mysql -ps3cr3t', `Cookie: sid=${RANDOM}`, `Authorization: ${RANDOM}`],
  `-----BEGIN PRIVATE KEY-----\n${RANDOM}`,
  `https://hooks.slack.com/services/${RANDOM}`,
])('the secret in %j is not passed over', (text) => {
  const scanner = new PiiScanner({ detect: ['secret'] });
  const long = `${text}\n${'so it goes. '.repeat(400)}`;
  expect(scanner.find(long)).toHaveLength(1);
  expect(scanner.find(long)).toEqual(withoutShortcuts(() => scanner.find(long)));
});

test('the search for all clues finds the first of each', () => {
  const samples = fc.sample(piece, { seed: 1, numRuns: 300 });
  for (const [, detector] of detectorsFor({ detect: [...PII_TYPES] })) {
    const clues = new Clues([detector]);
    const firstIn = (text) => detector.clue?.exec(text)?.index ?? text.length;
    expect(samples.filter((text) => clues.next(text, 0) > firstIn(text))).toEqual([]);
  }
});

test.each([
  /ab|(?:c|d+){2,}e/g,
  /(?<!a)b?[^a]\W(?=c)/gi,
  /\b(?:a{0,2}é|\d{4}|c.?d)-*/g,
  /a(?:b|)(?:\s|\x60)$|e/gi,
])('a word pattern matches as %s does', (pattern) => {
  const unit = fc.constantFrom(...'aAbcdeé1 -`\n');
  const words = new WordPattern(pattern);
  // Short texts alone are not worth a table.
  words.exec('z'.repeat(10_000));
  const differs = (text) => {
    words.lastIndex = 0;
    return (words.exec(text)?.index ?? -1) !== text.search(pattern);
  };
  const samples = fc.sample(fc.string({ unit, maxLength: 12 }), { seed: 1, numRuns: 1000 });
  expect(samples.filter(differs)).toEqual([]);
});

test('a pattern whose starts cannot be told is refused', () => {
  expect(() => startsOf(/(a)\1/)).toThrow('cannot tell');
  expect(() => startsOf(/\p{L}/u)).toThrow('cannot tell');
});
