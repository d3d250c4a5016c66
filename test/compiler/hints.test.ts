import { expect, test } from 'vitest';
import { validateEnforceRequest } from '../../src/model/policy/request.ts';
import {
  block,
  decide,
  except,
  expectOne,
  expectQuiet,
  lint,
  rule,
  schema,
  value,
} from './lint/lint-text.ts';

const CAPS = value('{ staging: 5 }', 'caps');

async function helpOf(text, code) {
  const found = (await lint(text)).filter((one) => one.code !== 'unused-variable');
  expect(found.map((one) => one.code)).toEqual([code]);
  return found[0].help;
}

test.each(['max-d', 'max-per-day'])('explains the hyphen in variables.%s', async (name) => {
  const text = block(`cost > variables.${name}`) + value('5', name);
  const { message, help, replaced } = await expectOne(
    text,
    'invalid-expression',
    `variables.${name}`,
  );
  expect(message).toBe('CEL reads the dash in this name as a minus');
  await expectQuiet(replaced(/^write (.*?),/.exec(help)[1]));
});

test('adds variables. to the name of a Variable, even of a later one', async () => {
  const found = await expectOne(block('cost > caps.staging') + CAPS, 'unknown-variable', 'caps');
  expect(found.help).toBe('write variables.caps');
  await expectQuiet(found.replaced('variables.caps'));
});

test.each([
  ['tool == "discount"', 'type-mismatch', 'write tool.name'],
  ['tool in ["discount"]', 'type-mismatch', 'write tool.name'],
  ['tool.startsWith("d")', 'type-mismatch', 'write tool.name'],
  ['{ field: tool, eq: discount }', 'constant-condition', 'write field: tool.name'],
])('points %s to the name', async (when, code, help) => {
  expect(await helpOf(block(when), code)).toBe(help);
});

test('gives an optional index for a key that a Variable may lack', async () => {
  const text = block('cost > variables.caps[environment]') + CAPS;
  const found = await expectOne(text, 'implicit-fail-open', 'variables.caps[environment]');
  expect(found.help).toMatch(/^write variables\.caps\[\?environment\]\.orValue\(\.\.\.\)/);
  await expectQuiet(found.replaced('variables.caps[?environment].orValue(1)'));
});

test.each([
  ['{ field: cost, gt: { variable: v } }', 'invalid-value', 'in CEL: cost > variables.v'],
  ['{ field: orgId, in: variables.v }', 'invalid-value', 'write in: { variable: v }'],
  ['{ field: metadata.a, eq: { variable: v } }', 'variable-as-value', 'metadata.a == variables.v'],
  ['{ field: cost, gt: variables.v }', 'variable-as-value', 'cost > variables.v'],
  ['{ field: orgId, in: [variables.v] }', 'variable-as-value', 'write in: { variable: v }'],
])('says what takes a variable for %s', async (when, code, help) => {
  expect(await helpOf(block(when) + value('5'), code)).toContain(help);
});

test('says that an option takes no variable', async () => {
  const text = rule('a', 'block', 'check: { type: tools, deny: { variable: v } }') + value('[x]');
  expect(await helpOf(text, 'invalid-value')).toContain(
    'tools.exists(t, t in variables.v) in when',
  );
});

test.each([
  ['schema/s', 'invalid-value'],
  ['s', 'unknown-policy'],
])('says that the Schema %s has no exceptions', async (name, code) => {
  const text = schema('a: { type: string }') + block('cost > 1') + except('cost < 2', name);
  expect(await helpOf(text, code)).toMatch(/^a Schema has no exceptions/);
});

test('says to parse arguments that are JSON text', () => {
  const [{ help }] = validateEnforceRequest({ tool: { name: 'a', args: '{"amount": 1}' } });
  expect(help).toBe('this is JSON text: parse it first, and give the map itself');
});

test.each([
  ['*.exe', '[.]exe$', 'a.exe', 'a.exec'],
  ['*secret*', 'secret', 'my secret!', 'secre'],
  ['*.{exe,bat}', '[.](?:exe|bat)$', 'a.bat', 'abat'],
  ['src/**/*.ts', '^src/.*[.]ts$', 'src/a.ts', 'lib/src/a.ts'],
])('gives the pattern for the glob %s', async (glob, pattern, matching, other) => {
  const policy = (text) => block(`{ field: input, matches: '${text}' }`);
  const help = `this is a glob, and a regular expression is needed: write ${pattern}`;
  expect(await helpOf(policy(glob), 'invalid-regex')).toBe(help);
  expect(await helpOf(block(`input.matches("${glob}")`), 'invalid-regex')).toBe(help);
  expect(await decide(policy(pattern), { input: matching })).toBe('block');
  expect(await decide(policy(pattern), { input: other })).toBe('allow');
});

test.each([
  ['toolName == "x"', 'unknown-variable', 'write tool.name'],
  ['args.amount > 1', 'unknown-variable', 'write tool.args'],
  ['tool.amount > 1', 'unknown-field', 'an argument is read as tool.args.amount'],
  ['vars.caps > 1', 'unknown-variable', 'variables.NAME'],
  ['cost > variables.top-10', 'unknown-variable', 'CEL ends a name at "-"'],
])('gives our spelling of %s', async (when, code, help) => {
  expect(await helpOf(block(when) + value('5', 'top-10'), code)).toContain(help);
});
