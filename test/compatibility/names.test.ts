import { readFileSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { fieldsOf, PUBLIC_NAMES } from '../support/public-names.ts';

const without = (names, others) => names.filter((name) => !others.includes(name));

test.each(Object.keys(PUBLIC_NAMES))('the public names of %s are those recorded', async (list) => {
  const file = new URL(`names/${list}.txt`, import.meta.url);
  const recorded = readFileSync(file, 'utf8').split(/\r?\n/).filter(Boolean);
  const current = [...new Set(await PUBLIC_NAMES[list]())];
  expect(without(recorded, current), 'a released name must keep working').toEqual([]);

  if (process.env.RECORD_NAMES) writeFileSync(file, `${current.sort().join('\n')}\n`);
  else expect(without(current, recorded), 'if it is for ever, set RECORD_NAMES=1').toEqual([]);
});

test('fields are found in lists, maps and tagged unions', () => {
  const variant = {
    if: { properties: { type: { const: 'box' } } },
    // biome-ignore lint/suspicious/noThenProperty: a keyword of JSON Schema
    then: { properties: { sizes: { additionalProperties: { enum: ['s', 'l'] } } } },
  };
  expect(fieldsOf({ properties: { parts: { items: { allOf: [variant] } } } }, 'A')).toEqual([
    'A.parts',
    'A.parts[](box).sizes',
    'A.parts[](box).sizes.*=s',
    'A.parts[](box).sizes.*=l',
  ]);
});
