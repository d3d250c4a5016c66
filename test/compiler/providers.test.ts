import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { compileProject } from '../../src/compiler/compile-project.ts';
import { ADAPTERS } from '../../src/notifications/providers/adapters.ts';
import { REPOSITORY } from '../support/cli.ts';
import { diffOf } from '../support/diff.ts';
import { snapshotOf, writeFiles, writeProject } from '../support/project.ts';
import { providerDocument } from '../support/providers.ts';

const hook = (fields = {}, name = 'hook') =>
  providerDocument(name, { type: 'webhook', url: 'https://a.example.com/x', ...fields });
const mail = (smtp) => providerDocument('mail', { type: 'email', from: 'a@example.com', smtp });
const fallingTo = (name, fallback) => providerDocument(name, { circuitBreaker: { fallback } });

test('defaults are filled in, with the rate limit of the type', async () => {
  const { providers } = (
    await snapshotOf([providerDocument('log'), hook({ retry: { attempts: 2 } })])
  ).content;
  expect(providers[0]).toMatchObject({
    timeout: '30s',
    rateLimit: { limit: 100, window: '1s' },
    retry: { attempts: 2, firstDelay: '5s' },
    circuitBreaker: { failures: 5 },
  });
  expect(providers[1].rateLimit).toBeUndefined();
});

test.each([
  ['unknown-provider', 'did you mean "hook"', [fallingTo('a', 'hok'), hook()]],
  ['cycle', 'a → a', [fallingTo('a', 'a')]],
  ['cycle', 'b → c → b', [fallingTo('a', 'b'), fallingTo('c', 'b'), fallingTo('b', 'c')]],
  ['invalid-value', 'did you mean "webhook"', [hook({ type: 'webhok', circuitBreaker: null })]],
  ['missing-field', '"url"', [hook({ url: undefined })]],
  ['unknown-field', '"routes"', [providerDocument('log', { routes: {} })]],
  ['unknown-field', 'did you mean "critical"', [hook({ routes: { levels: { critcal: 'x' } } })]],
  ['invalid-value', 'url is not valid', [hook({ url: 'https://me:hunter2@example.com' })]],
  [
    'invalid-value',
    'URL is not valid',
    [hook({ routes: { tags: { a: 'https://a:99999/hunter2' } } })],
  ],
  ['invalid-value', 'URL is not valid', [mail({ host: 'mail.example.com:25' })]],
  ['invalid-value', '1ms to 2m', [hook({ timeout: '3m' })]],
  ['invalid-value', 'rateLimit.window', [hook({ rateLimit: { limit: 1, window: '0s' } })]],
  ['invalid-value', 'Bylaw sets it', [hook({ headers: { 'Content-Type': 'text/plain' } })]],
  ['invalid-value', 'one line', [hook({ headers: { 'X-A': 'a\nb' } })]],
  ['plain-secret', 'Authorization', [hook({ headers: { Authorization: 'hunter2' } })]],
  ['plain-secret', 'smtp.password', [mail({ host: 'a', user: 'me', password: 'hunter2' })]],
  ['missing-field', 'smtp.password', [mail({ host: 'a', user: 'me' })]],
])('%s: %s', async (code, words, documents) => {
  const { diagnostics } = await compileProject(writeProject(documents));
  expect(diagnostics.map((one) => [one.code, `${one.message} ${one.help}`])).toEqual([
    [code, expect.stringContaining(words)],
  ]);
  expect(JSON.stringify(diagnostics)).not.toContain('hunter2');
});

test('the providers that the starter has in comments compile', async () => {
  const starter = readFileSync(join(REPOSITORY, 'providers/providers.yaml'), 'utf8');
  const text = starter.replace(/^# ---[\s\S]*/m, (rest) => rest.replace(/^# /gm, ''));
  const { snapshot, diagnostics } = await compileProject(
    writeFiles({ 'providers/all.yaml': text }),
  );
  expect(diagnostics).toEqual([]);
  expect(snapshot.content.providers.map(({ type }) => type)).toEqual(Object.keys(ADAPTERS).sort());
});

test.each([
  [hook({ url: 'https://a.example.com/y' }), []],
  [
    hook({ routes: { tags: { a: 'https://b.example.com/token' } } }),
    ['sends data to a new host, https://b.example.com'],
  ],
  [hook({ url: { secret: 'URL' } }), ['sends data to a new host, the one in the secret URL']],
  [
    { ...mail({ host: 'mx.example.com' }), name: 'hook' },
    ['sends data to a new host, smtp://mx.example.com:587'],
  ],
  [hook({ circuitBreaker: { fallback: 'log' } }), ['falls back to log in an outage']],
])('the risks of a change: %#', async (after, messages) => {
  const log = providerDocument('log');
  const { changes } = await diffOf([hook(), log], [after, log]);
  expect(changes.flatMap(({ risks }) => risks.map(({ message }) => message))).toEqual(messages);
});
