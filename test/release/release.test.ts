import { verify } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { signEnvelope } from '../../src/release/envelope.ts';
import { openRelease, PAYLOAD_TYPE, signRelease } from '../../src/release/release.ts';
import { checkChannelName } from '../../src/release/statement.ts';
import { keyPair } from '../support/registry.ts';

const manual = readFileSync(new URL('../../docs/release/releases.md', import.meta.url), 'utf8');
const documented = JSON.parse(/### The statement.*?```json\n(.*?)```/s.exec(manual)[1]);
const statement = { ...documented, justification: 'Größere Limits 😀' };

it('signs as DSSE prescribes, counting bytes', async () => {
  const { key, trustFile } = await keyPair();
  const envelope = JSON.parse(signRelease(statement, key).bytes.toString());
  const body = Buffer.from(envelope.payload, 'base64');
  const signed = Buffer.from(`DSSEv1 34 application/vnd.bylaw.release+json ${body.length} ${body}`);
  const signature = Buffer.from(envelope.signatures[0].sig, 'base64');
  expect(verify(null, signed, readFileSync(trustFile), signature)).toBe(true);
  expect(JSON.parse(body.toString())).toEqual(statement);
});

it('refuses a change to any byte, and a cut at any length', async () => {
  const { key } = await keyPair();
  const { bytes } = signRelease(statement, key);
  const refusal = expect.objectContaining({ code: 'RELEASE_INVALID' });
  for (let at = 0; at < bytes.length - 1; at++) {
    const changed = Buffer.from(bytes);
    changed[at] ^= 1;
    expect(() => openRelease(changed, [key], 'production'), `byte ${at}`).toThrow(refusal);
    expect(() => openRelease(bytes.subarray(0, at), [key], 'production')).toThrow(refusal);
  }
});

it('takes URL-safe base64, a byte-order mark and one trusted signature among others', async () => {
  const [{ key }, stranger] = [await keyPair(), await keyPair()];
  const envelopeBy = (signer) => JSON.parse(signRelease(statement, signer).bytes.toString());
  const envelope = envelopeBy(stranger.key);
  const [{ keyid, sig }] = envelopeBy(key).signatures;
  envelope.signatures.push({ keyid, sig: Buffer.from(sig, 'base64').toString('base64url') });
  const bytes = Buffer.from(`\uFEFF${JSON.stringify(envelope, null, 2)}\r\n`);
  expect(openRelease(bytes, [key], 'production')).toMatchObject({ statement, keyId: key.id });
});

it.each([
  [{ format: 2, other: 1 }, 'has format 2, but this version of Bylaw reads format 1'],
  [{ format: undefined }, 'no valid "format"'],
  [{ canary: { percent: 5 } }, 'no valid "canary"'],
  [{ region: 'eu' }, 'the field "region"'],
  [{ constructor: 1 }, 'the field "constructor"'],
  [{ sequence: 0 }, 'no valid "sequence"'],
  [{ sequence: '7' }, 'no valid "sequence"'],
  [{ sequence: 2 ** 53 }, 'no valid "sequence"'],
  [{ snapshotId: 'sha256:../other' }, 'no valid "snapshotId"'],
  [{ channel: 'staging' }, 'for channel "staging", not "production"'],
])('refuses a well-signed statement with %j', async (change, message) => {
  const { key } = await keyPair();
  const payload = Buffer.from(JSON.stringify({ ...statement, ...change }));
  const bytes = signEnvelope(PAYLOAD_TYPE, payload, key);
  expect(() => openRelease(bytes, [key], 'production')).toThrow(message);
});

it('refuses what the key signed for another purpose, and an unsigned release', async () => {
  const { key } = await keyPair();
  const other = signEnvelope('text/plain', Buffer.from(JSON.stringify(statement)), key);
  expect(() => openRelease(other, [key], 'production')).toThrow('holds no release');
  const unsigned = Buffer.from(JSON.stringify({ ...JSON.parse(other.toString()), signatures: [] }));
  expect(() => openRelease(unsigned, [key], 'production')).toThrow('not signed');
});

it.each(['', '..', '../x', 'a/b', 'Prod', '.a', 'a.', 'a.json', 'a\n', 'a'.repeat(64)])(
  'refuses the channel name %j',
  (name) => expect(() => checkChannelName(name)).toThrow('is not a channel name'),
);
