import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { createKey } from '../../../src/cli/keys/create.ts';
import { compileProject } from '../../../src/compiler/compile-project.ts';
import { generateEncryptionKey } from '../../../src/runtime/outbound/encryption-keys.ts';
import { SecretResolver } from '../../../src/runtime/outbound/secrets.ts';
import { bylaw } from '../../support/cli.ts';
import { apiKey } from '../../support/keys.ts';
import { startNode } from '../../support/node.ts';
import { policy, scratchFolder, writeFiles, writeProject } from '../../support/project.ts';
import { snapshotNamed, testRegistry } from '../../support/registry.ts';

test('a node with no token starts only once its release has a key, which then works', async () => {
  const { folder, trustFile, publish } = await testRegistry();
  const args = ['--registry', folder, '--trust', trustFile];
  const env = { BYLAW_ADMIN_TOKEN: '' };
  await publish(await snapshotNamed('all'));
  await expect(startNode(args, { env })).rejects.toThrow(
    /exited with 2.*BYLAW_ADMIN_TOKEN is not set, and the release has no ApiKey/s,
  );

  const cwd = writeProject([policy('all')]);
  const flags = '--role client --role auditor --tenant 007 --tenant no --expires 1d'.split(' ');
  const key = (await bylaw(['keys', 'create', 'app', ...flags], { cwd })).stdout.trim();
  expect(key).toMatch(/^bylaw_[\w-]{43}$/);
  expect(readFileSync(join(cwd, 'policies/keys/app.yaml'), 'utf8')).not.toContain(key);
  await publish((await compileProject(cwd)).snapshot);

  const node = await startNode(args, { env });
  const { body } = await node.get('/v1/whoami', { headers: { authorization: `Bearer ${key}` } });
  expect(body).toMatchObject({ name: 'app', roles: ['auditor', 'client'], tenants: ['007', 'no'] });
  expect((Date.parse(body.expiresAt) - Date.now()) / 86_400_000).toBeCloseTo(1, 1);
  expect((await node.get('/v1/whoami')).status).toBe(401);
});

test('keys create overwrites nothing, and writes nothing after a wrong call', async () => {
  const dir = writeProject([apiKey('taken', ['client'])]);
  writeFiles({ 'policies/keys/notes.yaml': '# notes' }, dir);
  const create = (name, flags = {}, where = dir) =>
    createKey(name, where, { role: ['client'], format: 'text', ...flags });
  for (const [name, flags, cause] of [
    ['taken', {}, 'there is already an ApiKey named "taken"'],
    ['notes', {}, 'it already exists'],
    ['../up', {}, 'name cannot be'],
    ['.hidden', {}, 'starts with a dot'],
    ['app', { tenant: [''] }, 'must not be empty'],
    ['app', { expires: 'soon' }, '--expires cannot be "soon"'],
    ['app', { expires: '999999999d' }, '--expires cannot be'],
    ['app', { expires: '2020-01-01' }, 'must be in the future'],
  ]) {
    await expect(create(name, flags), cause).rejects.toThrow(cause);
  }
  await expect(create('app', {}, scratchFolder())).rejects.toThrow('there is no project');
  expect(readdirSync(join(dir, 'policies/keys'))).toEqual(['notes.yaml']);
  expect(readFileSync(join(dir, 'policies/keys/notes.yaml'), 'utf8')).toBe('# notes');
});

test('secrets encrypt takes standard input, and no argument', async () => {
  const env = { BYLAW_ENCRYPTION_KEY: generateEncryptionKey() };
  const { stdout } = await bylaw(['secrets', 'encrypt'], { env, input: '\uFEFFhunter2\r\n' });
  expect((await new SecretResolver(env).resolve(stdout.trim())).reveal()).toBe('hunter2');
  const { status, stderr } = await bylaw(['secrets', 'encrypt', 'hunter2'], { env });
  expect([status, stderr]).toEqual([2, expect.stringContaining('read from standard input')]);
  expect(stderr).not.toContain('hunter2');
});
