import fc from 'fast-check';
import { expect, test } from 'vitest';
import { SignatureError, verifyValidatorRequest, verifyWebhook } from '../../src/client/index.ts';
import { sendJson, startLoopback } from '../support/loopback.ts';
import { eventually } from '../support/node.ts';
import { startServer } from '../support/server.ts';
import { asking, CALLING_OUT, httpValidator, SIGNING_SECRET } from '../support/validators.ts';
import { WEBHOOK_SECRET, webhook } from '../support/webhooks.ts';

const NOW = 1_800_000_000_000;
const HOOK_SECRETS = { HOOK: WEBHOOK_SECRET, PLAIN: 'a secret in plain text, long enough' };

/** What a real node sends: a call to a validator that fails, and the webhooks about it. */
async function signedRequests() {
  const service = await startLoopback((response) => sendJson(response, {}));
  const environment = { ...CALLING_OUT.environment };
  const hooks = Object.entries(HOOK_SECRETS).map(([secret, value]) => {
    environment[`BYLAW_SECRET_${secret}`] = value;
    const hook = webhook(secret.toLowerCase(), `${service.url}/${secret}`, ['validator.failed']);
    return { ...hook, signingSecret: { secret } };
  });
  const documents = [httpValidator('v', service.url), asking('v'), ...hooks];
  const node = await startServer(documents, { ...CALLING_OUT, environment, clock: () => NOW });
  await node.enforce({ input: 'Zoë' });
  await eventually(() => service.requests.length).toBe(3);
  return service.requests.map(({ url, text: body, headers }) => {
    return { body, headers, secret: HOOK_SECRETS[url.slice(1)] ?? SIGNING_SECRET, now: NOW };
  });
}

async function expectVerifier(verify, request, toleranceMs, content) {
  for (const change of [
    {},
    { body: Buffer.from(request.body), headers: new Headers(request.headers) },
    { body: new TextEncoder().encode(request.body).buffer },
    { secret: ['an older one', request.secret] },
    { now: NOW + toleranceMs },
    { now: NOW - toleranceMs },
  ]) {
    expect(await verify({ ...request, ...change })).toMatchObject(content);
  }
  const later = NOW + toleranceMs + 1;
  const renewed = {
    'x-bylaw-timestamp': new Date(later).toISOString(),
    'webhook-timestamp': String(Math.floor(later / 1000)),
  };
  for (const change of [
    { body: `${request.body} ` },
    { secret: 'another' },
    { headers: {} },
    { headers: { ...request.headers, 'x-bylaw-signature': 'sha256=', 'webhook-signature': 'v1,' } },
    { now: later },
    { now: NOW - toleranceMs - 1 },
    { now: later, headers: { ...request.headers, ...renewed } },
  ]) {
    await expect(verify({ ...request, ...change })).rejects.toThrow(SignatureError);
  }
  for (const change of [
    { secret: '' },
    { secret: undefined },
    { body: JSON.parse(request.body) },
  ]) {
    await expect(verify({ ...request, ...change })).rejects.toThrow(TypeError);
  }
}

test('only what a node signed just now is accepted', async () => {
  const [call, ...events] = await signedRequests();
  await expectVerifier(verifyValidatorRequest, call, 15_000, { input: 'Zoë' });
  for (const event of events) {
    await expectVerifier(verifyWebhook, event, 300_000, { type: 'validator.failed' });
    await expect(verifyWebhook({ ...event, secret: 'whsec_' })).rejects.toThrow('not base64');
  }
  const headers = { 'X-Acme-Signature': call.headers['x-bylaw-signature'] };
  expect(await verifyValidatorRequest({ ...call, headers, headerPrefix: 'X-Acme' })).toMatchObject({
    input: 'Zoë',
  });
});

test('any other signature is a SignatureError', async () => {
  const signature = fc.oneof(
    fc.string({ unit: 'binary' }),
    fc.stringMatching(/^(sha256=[0-9a-f]{63,65}|v1,[A-Za-z0-9+/]{42,43}={1,2})$/),
  );
  const property = fc.asyncProperty(signature, async (text) => {
    const names = ['x-bylaw-signature', 'webhook-signature', 'webhook-id', 'webhook-timestamp'];
    const headers = Object.fromEntries(names.map((name) => [name, text]));
    for (const verify of [verifyValidatorRequest, verifyWebhook]) {
      await expect(verify({ body: '{}', headers, secret: 'key' })).rejects.toThrow(SignatureError);
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 30 });
});
