import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { compileSchema } from '../../src/model/validation/compile-schema.ts';
import { fields, oneOf, taggedUnion } from '../../src/model/validation/fields.ts';

// compileSchema patches the code that Ajv generates. Each case is another way in which that code
// counts errors, and fails if a new version of Ajv spells it differently.

const many = (item) => Array.from({ length: 50_000 }, (_, at) => item(at));
const listOf = (items) => ({ type: 'array', items });
const union = taggedUnion('type', { a: fields({ type: oneOf(['a']) }) }, '');

test.each([
  ['a keyword', listOf({ type: 'string' }), many((at) => at)],
  ['unknown fields', fields({}), Object.fromEntries(many((at) => [`k${at}`, 0]))],
  ['a reference', listOf({ $ref: '#/definitions/condition' }), many((at) => at)],
  ['a tagged union', listOf(union), many(() => ({ type: 'a', extra: 1 }))],
])('collecting errors stops early for %s', (_, schema, value) => {
  expect(compileSchema(schema)(value)).toHaveLength(1001);
});

test('a few errors are all reported, and none for a valid value', () => {
  const errorsOf = compileSchema(listOf({ type: 'string' }));
  expect(errorsOf([1, 'a', 2]).map(({ instancePath }) => instancePath)).toEqual(['/0', '/2']);
  expect(errorsOf(many(String))).toBeUndefined();
});

test('the version of Ajv is pinned to the one that these tests ran with', () => {
  const read = (path) => JSON.parse(readFileSync(new URL(`../../${path}`, import.meta.url)));
  expect(read('package.json').dependencies.ajv).toBe(read('node_modules/ajv/package.json').version);
});
