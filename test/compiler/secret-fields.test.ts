import { expect, test } from 'vitest';
import { readDocuments } from '../../src/compiler/read/read-documents.ts';
import { SourceFile } from '../../src/compiler/read/source-file.ts';
import { validatorFor } from '../../src/model/validation/validate.ts';
import { HookSchema } from '../support/secrets.ts';

const HEAD = 'apiVersion: bylaw/v1\nkind: Hook\nname: hook\n';
const validate = validatorFor(HookSchema);

function lint(text) {
  const diagnostics = [];
  const file = new SourceFile('hook.yaml', text);
  const documents = readDocuments(file, (one) => diagnostics.push(one), { Hook: HookSchema });
  for (const { value, unreadable, report } of documents) {
    if (!unreadable) validate(value).forEach(report);
  }
  return diagnostics;
}

test.each([
  'token: {secret: SLACK_OPS}',
  `token: ENC[AES256_GCM,data:${'A'.repeat(40)}]`,
  'target: {type: page, url: https://example.com}',
])('%s is fine', (line) => {
  expect(lint(HEAD + line)).toEqual([]);
});

test.each([
  ['token: hunter2', 'plain-secret'],
  ['token: 77777', 'plain-secret'],
  ['token: [hunter2]', 'plain-secret'],
  ['token: {hunter2: x}', 'plain-secret'],
  ['token: {secret: ../hunter2}', 'plain-secret'],
  ['token: {secret: A, value: hunter2}', 'plain-secret'],
  ['token: ENC[hunter2]', 'plain-secret'],
  ['token: |\n  first\n  hunter2', 'plain-secret'],
  ['headers: {Authorization: hunter2}', 'plain-secret'],
  ['headers: hunter2', 'invalid-value'],
  ['backups: [{url: hunter2}]', 'plain-secret'],
  ['target: {type: chat, url: hunter2}', 'plain-secret'],
  ['target: {type: chta, url: hunter2}', 'invalid-value'],
  ['retries: &shared hunter2\ntoken: *shared', 'plain-secret'],
  ['<<: {token: hunter2, retries: many}', 'plain-secret'],
  ['tokne: hunter2', 'unknown-field'],
  ['token: {secret: A}\ntoken: hunter2', 'duplicate-key'],
  ['token: !hunter2', 'needs-quotes'],
  ['token: *hunter2', 'needs-quotes'],
  ['token: hunter2: x', 'needs-quotes'],
  ['token: "hunter2', 'yaml-syntax'],
  ['token: a b #hunter2', 'cut-by-comment'],
  ['token: 77777777777777777777', 'invalid-value'],
  [`backups: [{url: hunter2}, ${'['.repeat(200)}`, 'limit-exceeded'],
])('%j is refused, and not repeated', (line, code) => {
  const diagnostics = lint(HEAD + line);
  expect(diagnostics.map((one) => one.code)).toContain(code);
  expect(JSON.stringify(diagnostics)).not.toMatch(/hunter2|77777/);
});

test('a diagnostic of another document on that line shows no frame either', () => {
  const hook = { apiVersion: 'bylaw/v1', kind: 'Hook', name: 'hook' };
  const text = JSON.stringify([
    { ...hook, retries: 'many' },
    { ...hook, token: 'hunter2' },
  ]);
  expect(lint(text)).toMatchObject([
    { code: 'invalid-value', frame: '' },
    { code: 'plain-secret', frame: '', column: text.indexOf('"hunter2') + 1 },
  ]);
});

test('other lines keep their frames', () => {
  const diagnostics = lint(`${HEAD}token: hunter2\nretries: many`);
  expect(diagnostics).toMatchObject([
    { line: 4, column: 8, message: 'token must name a secret or be encrypted', frame: '' },
    { line: 5, frame: expect.stringContaining('retries: many') },
  ]);
});
