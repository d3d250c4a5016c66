import { expect } from 'vitest';
import { compileProject } from '../../../src/compiler/compile-project.ts';
import { createEngine } from '../../../src/engine/engine.ts';
import { writeFiles } from '../../support/project.ts';

/** These tests are about how YAML is written, so their documents are text. */
export const doc = (kind, name, ...lines) =>
  `---\napiVersion: bylaw/v1\nkind: ${kind}\nname: ${name}\n${lines.join('\n')}\n`;

export const rule = (name, action, ...lines) => doc('Policy', name, `action: ${action}`, ...lines);
export const block = (when, ...lines) => rule('a', 'block', `when: ${when}`, ...lines);
export const warn = (when, ...lines) => rule('a', 'warn', `when: ${when}`, ...lines);
export const value = (json, name = 'v') => doc('Variable', name, `value: ${json}`);
export const computed = (cel, name = 'v') => doc('Variable', name, `expression: ${cel}`);
export const except = (when, policies = 'a') =>
  doc(
    'Exception',
    'e',
    `policies: [${policies}]`,
    `when: ${when}`,
    'expiresAt: 2999-01-01',
    'reason: A test',
  );
export const schema = (properties, ...lines) =>
  doc(
    'Schema',
    's',
    `schema: { type: object, properties: { ${properties} } }`,
    ...(lines.length > 0 ? lines : ['describes: metadata']),
  );

const compile = (text) => compileProject(writeFiles({ 'policies/a.yaml': text }));

/** Each diagnostic has `at`, the text that it underlines, and `replaced`, the file with other text there. */
export async function lint(text) {
  const { diagnostics } = await compile(text);
  return diagnostics.map(({ code, severity, message, help, line, column, frame }) => {
    const before = text.split('\n').slice(0, line - 1);
    const start = before.join('').length + before.length + column - 1;
    const end = start + /\^*$/.exec(frame)[0].length;
    const replaced = (other) => text.slice(0, start) + other + text.slice(end);
    return { code, severity, message, help, at: text.slice(start, end), replaced };
  });
}

export async function expectQuiet(text) {
  expect((await lint(text)).map(({ code, message }) => `${code}: ${message}`)).toEqual([]);
}

/** The only diagnostic of the text. */
export async function expectOne(text, code, at) {
  const found = await lint(text);
  expect(
    found.map((one) => [one.code, one.at]),
    found[0]?.message,
  ).toEqual([[code, at]]);
  return found[0];
}

export async function decide(text, request, options = undefined) {
  const engine = await createEngine((await compile(text)).snapshot);
  return (await engine.enforce(request, options)).decision;
}

/** The request gets through as the text is written, and is blocked by the corrected text. */
export async function expectMended(text, corrected, request, options = undefined) {
  await expectQuiet(corrected);
  expect(await decide(text, request, options)).toBe('allow');
  expect(await decide(corrected, request, options)).toBe('block');
}
