import { expect, test } from 'vitest';
import { compileProject } from '../../src/compiler/compile-project.ts';
import { settings, writeProject } from '../support/project.ts';

const OUT_OF_RANGE = { code: 'invalid-value', help: 'use from 1s to 1h' };

test.each([
  ['999ms', [{ ...OUT_OF_RANGE, message: 'limits.gatewayTimeout cannot be "999ms"' }]],
  ['1s', []],
  ['60m', []],
  ['3601s', [OUT_OF_RANGE]],
  ['soon', [{ code: 'invalid-value' }]],
])('a time-out of %s has its range checked, and is reported once at most', async (text, found) => {
  const project = writeProject([settings({ limits: { gatewayTimeout: text } })]);
  expect((await compileProject(project)).diagnostics).toMatchObject(found);
});
