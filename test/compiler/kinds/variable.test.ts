import { expect, test } from 'vitest';
import { diagnosticsOf, policy, variable } from '../../support/project.ts';

const VARIABLES = {
  vips: { value: ['ann'] },
  cap: { value: 5 },
  caps: { value: { production: 1 } },
  net: { value: '10.0.0.0/33' },
  'big-list': { value: [] },
  prompt: { expression: 'input.lowerAscii()' },
  user: { expression: 'metadata.user' },
};

async function problemsOf(when, fields) {
  const documents = Object.entries(VARIABLES).map(([name, own]) => variable(name, own));
  const diagnostics = await diagnosticsOf([...documents, policy('a', { when, ...fields })]);
  return diagnostics
    .filter(({ code }) => code !== 'unused-variable')
    .map(({ code, message, help }) => `${code}: ${message}; ${help}`);
}

test.each([
  ['agentId in variables.vip', /^unknown-variable.*did you mean "vips"/],
  [{ field: 'agentId', in: { variable: 'vip' } }, /^unknown-variable.*did you mean "vips"/],
  ['size(variables.big-list) > 0', /write variables\["big-list"\]/],
  ['variables[agentId]', /^invalid-expression.*write variables.NAME/],
  ['cost in variables.vips', /^type-mismatch: cannot compare double with string/],
  [{ field: 'cost', in: { variable: 'vips' } }, /^type-mismatch/],
  [{ field: 'cost', in: { variable: 'cap' } }, /^type-mismatch.*not a list/],
  [{ field: 'variables.cap', eq: 1 }, /in: \{ variable: NAME \}/],
  ['variables.cap', /^type-mismatch: expected bool/],
  ['variables.prompt > 1', /^type-mismatch/],
  ['cost > variables.caps.prodution', /^unknown-field.*did you mean "production"/],
  ['cidr(variables.net).containsIP(agentId)', /^invalid-expression/],
  ['variables.user == "a"', /^implicit-fail-open: metadata.user may be absent/],
  ['cost > variables.caps[environment]', /^implicit-fail-open/],
])('%j is reported', async (when, expected) => {
  expect(await problemsOf(when)).toEqual([expect.stringMatching(expected)]);
});

test.each([
  'has(metadata.user) && variables.user == "a"',
  'environment in variables.caps && cost > variables.caps[environment]',
  'cost > variables.caps.production + 1 && size(tools) > variables.cap',
  'agentId in variables["big-list"]',
])('%s is clean', async (when) => {
  expect(await problemsOf(when)).toEqual([]);
});

test('an expression is typed for each entry point that uses it', async () => {
  expect(await problemsOf('variables.prompt == "a"')).toEqual([]);
  expect(await problemsOf('variables.prompt == "a"', { appliesTo: ['dispatch'] })).toEqual([
    expect.stringContaining('the variable "prompt" cannot be used here: unknown variable "input"'),
  ]);
});

const chain = (length) =>
  Array.from({ length }, (_, at) =>
    variable(`v${at}`, { expression: at === length - 1 ? 'cost > 1' : `variables.v${at + 1}` }),
  );

test.each([
  [
    'nothing that reads it',
    [variable('v0', { value: true }), variable('idle', { value: 1 })],
    'unused-variable',
  ],
  ['no definition', [variable('v0', {})], 'missing-field'],
  ['two definitions', [variable('v0', { value: true, expression: 'true' })], 'invalid-value'],
  ['a mistake in it', [variable('v0', { expression: 'cots > 1' })], 'unknown-variable'],
  [
    'a wrong use of another',
    [variable('v0', { expression: 'variables.v1 + 1' }), variable('v1', { value: 'a' })],
    'type-mismatch',
  ],
  ['a read of itself', [variable('v0', { expression: '!variables.v0' })], 'cycle'],
  [
    'a cycle',
    [
      variable('v0', { expression: 'variables.v1' }),
      variable('v1', { expression: 'variables.v0' }),
    ],
    'cycle',
  ],
  ['a chain of 5,000', chain(5000), 'limit-exceeded'],
])('a variable with %s is reported once, at the variable', async (_, variables, code) => {
  const diagnostics = await diagnosticsOf([
    policy('a', { when: 'variables.v0' }),
    policy('b', { when: '!variables.v0' }),
    ...variables,
  ]);
  expect(diagnostics).toMatchObject([{ code }]);
  expect(diagnostics[0].line).toBeGreaterThan(12);
});

test('a chain at the limit is clean', async () => {
  expect(await diagnosticsOf([policy('a', { when: 'variables.v0' }), ...chain(20)])).toEqual([]);
});
