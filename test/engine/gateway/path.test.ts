import fc from 'fast-check';
import { expect, test } from 'vitest';
import { normalisePath } from '../../../src/engine/gateway/path.ts';

test.each([
  ['', '/'],
  ['/a/B.json/', '/a/B.json/'],
  ['//a///b', '/a/b'],
  ['/a/./b/../c', '/a/c'],
  ['/a/%2e%2E/%62', '/b'],
  ['/a/b/..', '/a/'],
  ['/.well-known/v1..v2', '/.well-known/v1..v2'],
  ['/köln/%c3%b6 #|', '/k%C3%B6ln/%C3%B6%20%23%7C'],
  ['/a;v=1/50%25', '/a;v=1/50%25'],
])('%j is %j, and stays so', (path, normal) => {
  expect([normalisePath(path), normalisePath(normal)]).toEqual([normal, normal]);
});

test.each([
  ['/a/../..', 'leaves the API'],
  ['/a%2fb', 'encoded slash'],
  ['/a\\b', 'backslash'],
  ['/a%EF%BC%8Fb', 'encoded slash'],
  ['/%252e%252e', 'encoded twice'],
  ['/%25%32%65', 'encoded twice'],
  ['/a%00', 'control character'],
  ['/..;x/a', 'could take for'],
  ['/.%20/a', 'could take for'],
  ['/%c0%ae', 'not UTF-8'],
  ['/50%', 'broken'],
])('%j is refused', (path, cause) => {
  expect(() => normalisePath(path)).toThrow(cause);
});

test('any path is refused, or gets a form that neither this nor a URL parser changes', () => {
  const parts = [
    '/',
    '/',
    '/',
    '.',
    '..',
    'a',
    'B',
    ';',
    '%',
    '%2e',
    '%25',
    '%2F',
    '%41',
    '2e',
    ' ',
  ];
  const part = fc.oneof(
    { arbitrary: fc.constantFrom(...parts), weight: 6 },
    fc.string({ unit: 'binary', maxLength: 1 }),
    fc.string({ maxLength: 2 }),
  );
  const holds = fc.property(fc.array(part), (pieces) => {
    let normal = '';
    try {
      normal = normalisePath(`/${pieces.join('')}`);
    } catch (error) {
      return void expect(error.code).toBe('VALIDATION_ERROR');
    }
    expect(normalisePath(normal)).toBe(normal);
    expect(new URL(`https://example.com/base${normal}`).pathname).toBe(`/base${normal}`);
  });
  fc.assert(holds, { seed: 1, numRuns: 300 });
});
