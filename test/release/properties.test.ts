import { generateKeyPairSync } from 'node:crypto';
import { isAbsolute } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { BylawError } from '../../src/base/errors.ts';
import { signEnvelope } from '../../src/release/envelope.ts';
import { parseGitAddress } from '../../src/release/git/address.ts';
import { parseSigningKey, parseTrustedKeys } from '../../src/release/keys.ts';
import { openRegistry } from '../../src/release/open-registry.ts';
import { openRelease, PAYLOAD_TYPE, signRelease } from '../../src/release/release.ts';

const RUNS = { seed: 12, numRuns: 200 };
const pems = generateKeyPairSync('ed25519', {
  publicKeyEncoding: { type: 'spki', format: 'pem' },
  privateKeyEncoding: { type: 'pkcs8', format: 'pem' },
});
const key = parseSigningKey(pems.privateKey, 'key');

const textOf = (...pieces) =>
  fc.array(fc.constantFrom(...pieces), { maxLength: 7 }).map((parts) => parts.join(''));

/** The result, or nothing after an error of ours that keeps the secret. */
function unlessRefused(read, secret = 'hunter2') {
  try {
    return read();
  } catch (error) {
    expect(error).toBeInstanceOf(BylawError);
    expect(`${error.message} ${error.help}`).not.toContain(secret);
    return undefined;
  }
}

const text = fc.option(fc.string({ unit: 'binary' }));
const statements = fc.record({
  format: fc.constant(1),
  channel: fc.constant('production'),
  sequence: fc.maxSafeNat().filter(Boolean),
  snapshotId: fc.constant(`sha256:${'a'.repeat(64)}`),
  commit: text,
  dirty: fc.boolean(),
  actor: text,
  justification: text,
  time: fc.date({ noInvalidDate: true }).map((date) => date.toISOString()),
});

test('a statement comes back as it was signed, and an odd field is read or refused', () => {
  const fields = fc.constantFrom('format', 'channel', 'sequence', 'canary', 'action', 'time', 'x');
  const property = fc.property(statements, fields, fc.jsonValue(), (statement, field, value) => {
    expect(signRelease(statement, key).statement).toEqual(statement);
    const payload = Buffer.from(JSON.stringify({ ...statement, [field]: value }));
    unlessRefused(() => openRelease(signEnvelope(PAYLOAD_TYPE, payload, key), [key], 'production'));
  });
  fc.assert(property, { ...RUNS, numRuns: RUNS.numRuns / 4 });
});

test('no envelope opens without a signature of the key', () => {
  const any = fc.oneof(fc.jsonValue({ maxDepth: 1 }), fc.base64String());
  const signature = fc.record({ keyid: fc.oneof(any, fc.constant(key.id)), sig: any });
  const envelopes = fc.record({
    payloadType: fc.oneof(any, fc.constant(PAYLOAD_TYPE)),
    payload: any,
    signatures: fc.array(fc.oneof(signature, any)),
  });
  const property = fc.property(envelopes, (envelope) => {
    const bytes = Buffer.from(JSON.stringify(envelope));
    expect(unlessRefused(() => openRelease(bytes, [key], 'production'))).toBeUndefined();
  });
  fc.assert(property, RUNS);
});

test('any jumble of PEM gives the key, or an error that does not repeat it', () => {
  const lines = `${pems.publicKey}${pems.privateKey}`.trim().split('\n');
  const jumble = textOf(pems.publicKey, pems.privateKey, ...lines, '\n', '\r\n', '# ', ' ', '-');
  const property = fc.property(jumble, (pem) => {
    const signing = unlessRefused(() => [parseSigningKey(pem, 'key')], lines[4]) ?? [];
    const trusted = unlessRefused(() => parseTrustedKeys(pem, 'trust'), lines[4]) ?? [];
    for (const { id } of [...signing, ...trusted]) expect(id).toBe(key.id);
  });
  fc.assert(property, RUNS);
});

test('a git address is refused, or is nothing that git could take for an option or a helper', () => {
  const starts = fc.constantFrom('https://', 'ssh://', 'file://', 'git@', 'ext::', '-', '/', '');
  const rest = textOf('example.com', 'me:hunter2@', '/', ':', '-', '..', '%', '[', ' ', '\n', '#');
  const branches = textOf('main', '/', '-', '.', '.lock', '@', ':', '+');
  const property = fc.property(starts, rest, branches, (start, place, branch) => {
    const address = `git+${start}${place}#main${branch}`;
    unlessRefused(() => openRegistry(start + place));
    const parsed = unlessRefused(() => parseGitAddress(address));
    if (!parsed) return;
    expect(isAbsolute(parsed.remote) || /^(https:|ssh:|git@)/.test(parsed.remote)).toBe(true);
    expect(parsed.branch).not.toMatch(/\.\.|[:@]|\/\/|\/\.|[/.]$|\.lock(\/|$)/);
  });
  fc.assert(property, RUNS);
});
