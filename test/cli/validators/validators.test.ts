import { createHmac } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { decodeText } from '../../../src/base/encoding.ts';
import { testValidator } from '../../../src/cli/validators/call.ts';
import { createValidator, rotateSecret } from '../../../src/cli/validators/write.ts';
import { bylaw } from '../../support/cli.ts';
import { SAVED_FORMS } from '../../support/encodings.ts';
import { sendJson, startLoopback } from '../../support/loopback.ts';
import { policy, toYaml, writeFiles, writeProject } from '../../support/project.ts';
import { httpValidator } from '../../support/validators.ts';

/** Gives what has gone to standard output since it was last called. */
function captureOutput() {
  const [stdout, stderr] = [process.stdout, process.stderr].map((stream) =>
    vi.spyOn(stream, 'write').mockReturnValue(true),
  );
  onTestFinished(() => [stdout, stderr].forEach((spy) => void spy.mockRestore()));
  return () =>
    stdout.mock.calls
      .splice(0)
      .map(([text]) => text)
      .join('');
}

test('an encrypted secret is created, rotated, and signs a test call', async () => {
  const service = await startLoopback((response) => sendJson(response, { decision: 'deny' }));
  const cwd = writeProject([policy('other')]);
  const env = { BYLAW_ENCRYPTION_KEY: 'ab'.repeat(32), BYLAW_ALLOW_NET: '127.0.0.1/32, 127.0.0.1' };
  const run = (...args) => bylaw(['validators', ...args], { cwd, env });
  const printed = captureOutput();
  vi.stubEnv('BYLAW_ENCRYPTION_KEY', env.BYLAW_ENCRYPTION_KEY);
  await createValidator('finance', cwd, { url: service.url, encrypt: true, format: 'text' });
  const first = printed();
  expect(first).toMatch(/^[0-9a-f]{64}\n$/);
  const rotated = await run('rotate-secret', 'finance', '--format=json');
  const { secret, file } = JSON.parse(rotated.stdout);
  expect(secret).not.toBe(first.trim());
  expect(readFileSync(join(cwd, file), 'utf8')).not.toContain(secret);

  await testValidator('finance', cwd, { format: 'text' });
  const { exitCode } = process;
  process.exitCode = undefined;
  expect([exitCode, printed()]).toEqual([1, expect.stringContaining('--allow-net')]);
  const answered = await run('test', 'finance');
  expect(answered).toMatchObject({ status: 0, stdout: expect.stringContaining('answered deny') });
  const [{ text, headers }] = service.requests;
  const digest = createHmac('sha256', secret).update(text).digest('hex');
  expect(headers['x-bylaw-signature']).toBe(`sha256=${digest}`);
});

test.each(Object.entries(SAVED_FORMS))('rotating changes one value in %s', async (_, save) => {
  captureOutput();
  const url = 'https://example.com';
  const rotated = httpValidator('b', url, { signingSecret: { secret: 'OLD' } });
  const text = `# Kept 😀\n${toYaml([rotated, httpValidator('a', url)])}`;
  const dir = writeFiles({ 'policies/main.yaml': save(text) });
  await rotateSecret('b', dir, { format: 'text' });
  const bytes = readFileSync(join(dir, 'policies/main.yaml'));
  const [name] = /VALIDATOR_B_\w{6}/.exec(decodeText(bytes));
  expect(bytes).toEqual(Buffer.from(save(text.replace('OLD', name))));
});
