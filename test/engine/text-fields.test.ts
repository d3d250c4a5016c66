import fc from 'fast-check';
import { expect, test } from 'vitest';
import { mapTexts, someText } from '../../src/engine/text-fields.ts';

const key = fc.constantFrom('a', 'b', '__proto__');
const { value } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 4 },
    fc.constantFrom('x', 1, null),
    fc.array(tie('value'), { maxLength: 2 }),
    fc.dictionary(key, tie('value'), { noNullPrototype: true }),
  ),
}));

/** Every text, with the keys that lead to it. */
function textsIn(one, keys = []) {
  if (typeof one === 'string') return [{ keys, text: one }];
  if (Array.isArray(one)) return one.flatMap((item) => textsIn(item, keys));
  return Object.entries(one ?? {}).flatMap(([name, inner]) => textsIn(inner, [...keys, name]));
}

test('exactly the texts at or below a path are read and changed, in a copy', () => {
  const property = fc.property(value, fc.array(key, { maxLength: 2 }), (root, path) => {
    const before = textsIn(root);
    const isBelow = ({ keys }) => path.every((name, at) => keys[at] === name);
    expect(someText(root, [path], () => true)).toBe(before.some(isBelow));
    expect(textsIn(mapTexts(root, [path], () => 'y'))).toEqual(
      before.map((one) => (isBelow(one) ? { ...one, text: 'y' } : one)),
    );
    expect(textsIn(root)).toEqual(before);
  });
  fc.assert(property, { seed: 1, numRuns: 100 });
});
