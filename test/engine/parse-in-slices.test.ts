import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Pacer } from '../../src/base/pacer.ts';
import { parseInSlices } from '../../src/engine/parse-in-slices.ts';

async function outcome(parse) {
  try {
    return JSON.stringify(await parse());
  } catch {
    return 'refused';
  }
}

test('agrees with JSON.parse on valid and on damaged text', async () => {
  const text = fc.string({ unit: fc.constantFrom(...'a"\\,[]{}é😀') });
  const item = fc.oneof(text, fc.jsonValue({ maxDepth: 2 }));
  const root = fc.dictionary(text, fc.oneof(fc.array(item, { maxLength: 4 }), item), {
    maxKeys: 3,
  });
  const damage = fc.tuple(fc.nat(), fc.nat(1), fc.constantFrom('', '', ...',[]{}" 1'));
  const property = fc.asyncProperty(
    root,
    damage,
    fc.nat(20),
    async (value, [place, cut, put], slice) => {
      const whole = JSON.stringify(value);
      const at = place % whole.length;
      const bytes = Buffer.from(whole.slice(0, at) + put + whole.slice(at + cut));
      expect(await outcome(() => parseInSlices(bytes, new Pacer(), slice))).toBe(
        await outcome(() => JSON.parse(bytes.toString())),
      );
    },
  );
  await fc.assert(property, { seed: 6, numRuns: 3000 });
});
