import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { callValidator } from '../../../src/guardrails/validators/call-validator.ts';
import { httpValidator as protocol } from '../../../src/guardrails/validators/http-validator.ts';
import { HttpClient } from '../../../src/runtime/outbound/http-client.ts';
import { Secret } from '../../../src/runtime/outbound/secret.ts';
import { REPOSITORY } from '../../support/cli.ts';
import { freePort } from '../../support/free-port.mjs';
import { LOOPBACK } from '../../support/loopback.ts';
import { codeBlocks } from '../../support/markdown.ts';
import { snapshotOf, writeFiles } from '../../support/project.ts';
import { httpValidator, SIGNING_SECRET } from '../../support/validators.ts';

async function startReceiver(command, file) {
  const port = await freePort();
  const { text } = codeBlocks('docs/agents/validators.md').find(({ title }) => title === file);
  const cwd = writeFiles({ [file]: text.replaceAll('8081', port) });
  mkdirSync(join(cwd, 'node_modules'));
  symlinkSync(REPOSITORY, join(cwd, 'node_modules/bylaw'));
  const env = { ...process.env, SIGNING_SECRET, PYTHONUTF8: '1' };
  const child = spawn(command, [file], { cwd, env, stdio: 'ignore' });
  onTestFinished(() => void child.kill());
  return `http://127.0.0.1:${port}`;
}

test.each([
  ['receiver.mjs', process.execPath],
  ['receiver.py', 'python3'],
])('%s accepts a signed call, and refuses a changed or a stale one', async (file, command) => {
  const url = await startReceiver(command, file);
  const [validator] = (await snapshotOf([httpValidator('finance', url)])).content.validators;
  const client = new HttpClient({ allowNet: LOOPBACK });
  onTestFinished(() => client.close());
  const delivery = (cost, ageMs = 0) => ({
    id: randomUUID(),
    timeMs: Date.now() - ageMs,
    validator,
    subject: { input: 'Zahlung über 😀', cost },
    secrets: { get: () => new Secret(SIGNING_SECRET) },
  });
  const verdictFor = async (cost) => (await callValidator(client, delivery(cost))).outcome.decision;
  await expect.poll(() => verdictFor(1), { timeout: 20_000 }).toBe('allow');
  expect([await verdictFor(500), await verdictFor(undefined)]).toEqual(['deny', 'allow']);

  const signed = protocol.request(delivery(500));
  const stale = protocol.request(delivery(1, 60_000));
  const refused = [
    { ...signed, body: signed.body.replace(':500', ':5') },
    { ...signed, headers: {} },
    // The header is not signed, so it must not be what a receiver goes by.
    { ...stale, headers: { ...stale.headers, 'X-Bylaw-Timestamp': new Date().toISOString() } },
  ];
  for (const request of refused) {
    expect((await client.send({ ...request, timeoutMs: 20_000 })).status).toBe(401);
  }
});
