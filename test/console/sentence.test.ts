import { expect, test } from 'vitest';
import { sentence } from '../../src/console/ui/sentence.ts';

test.each([
  ['the key is not valid', 'The key is not valid.'],
  ['policies/a.yaml:1:1 did you mean "cost"?', 'policies/a.yaml:1:1 did you mean "cost"?'],
  ['orgId is missing', 'orgId is missing.'],
])('%j is shown as %j', (message, shown) => {
  expect(sentence(message)).toBe(shown);
});
