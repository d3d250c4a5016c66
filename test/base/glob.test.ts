import fc from 'fast-check';
import { expect, test } from 'vitest';
import { globMatcher } from '../../src/base/glob.ts';

function plainlyMatches([part, ...glob], name) {
  if (part === undefined) return name.length === 0;
  if (part === '*') return [...name, ''].some((_, at) => plainlyMatches(glob, name.slice(at)));
  return name.length > 0 && ['?', name[0]].includes(part) && plainlyMatches(glob, name.slice(1));
}

const textOf = (characters) => fc.array(fc.constantFrom(...characters), { maxLength: 5 });

test('a glob matches what a plain matcher does', () => {
  const names = fc.array(textOf('aaa.\\\n😀'), { minLength: 20, maxLength: 20 });
  const property = fc.property(textOf('aaa.\\😀***?'), names, (glob, all) => {
    const matches = globMatcher([glob.join('')]);
    expect(all.map((name) => matches(name.join('')))).toEqual(
      all.map((name) => plainlyMatches(glob, name)),
    );
  });
  fc.assert(property, { seed: 1, numRuns: 100 });
});
