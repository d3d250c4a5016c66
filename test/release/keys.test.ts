import { generateKeyPairSync } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import {
  parseTrustedKeys,
  readSigningKey,
  readTrustedKeys,
  writeKeyPair,
} from '../../src/release/keys.ts';
import { scratchFolder, writeFiles } from '../support/project.ts';
import { keyPair } from '../support/registry.ts';

const fileOf = (content) => join(writeFiles({ 'given.pem': content }), 'given.pem');
const idsIn = async (...files) => (await readTrustedKeys(files)).map(({ id }) => id);

function pemsOf(type, options = {}, encryption = {}) {
  return generateKeyPairSync(type, {
    ...options,
    publicKeyEncoding: { type: 'spki', format: 'pem' },
    privateKeyEncoding: { type: 'pkcs8', format: 'pem', ...encryption },
  });
}

const ed25519 = pemsOf('ed25519');
const curve = pemsOf('ec', { namedCurve: 'P-256' });
const encrypted = pemsOf('ed25519', {}, { cipher: 'aes-256-cbc', passphrase: 'secret' });

describe('keys as people save them', () => {
  it.each([
    ['a byte-order mark', (pem) => `\uFEFF${pem}`],
    ['CRLF', (pem) => pem.replaceAll('\n', '\r\n')],
    ['UTF-16', (pem) => Buffer.from(`\uFEFF${pem}`, 'utf16le')],
    ['indentation', (pem) => pem.replace(/^/gm, '    ')],
    ['a title', (pem) => `Release key\n\n${pem}`],
    ['spaces for line ends', (pem) => pem.replaceAll('\n', ' ')],
    ['escaped line ends', (pem) => pem.replaceAll('\n', '\\n')],
    ['escapes that were escaped', (pem) => pem.replaceAll('\n', '\\\\r\\\\n')],
    ['no line ends', (pem) => pem.replaceAll('\n', '')],
    ['no-break spaces', (pem) => pem.replace(/[ \n]/g, '\u00a0')],
    ['quotes', (pem) => `'${pem.trim()}'`],
    ['curly quotes', (pem) => `\u201c${pem}\u201d`],
    ['a JSON object', (pem) => JSON.stringify({ key: pem }).replaceAll('/', '\\/')],
    ['a variable', (pem) => `export KEY=${JSON.stringify(pem)}`],
    ['a YAML block', (pem) => `key: |\n${pem.replace(/^/gm, '  ')}`],
    ['a code fence', (pem) => `\`\`\`pem\n${pem}\`\`\`\n`],
    ['base64', (pem) => btoa(pem)],
    ['wrapped base64 in quotes', (pem) => `"${btoa(pem).replace(/.{76}/g, '$&\r\n')}"\n`],
    ['base64 of UTF-16', (pem) => Buffer.from(`\uFEFF${pem}`, 'utf16le').toString('base64')],
    ['a comment in a code page', (pem) => Buffer.from(`# Schl\u00fcssel\n${pem}`, 'latin1')],
  ])('reads both files with %s', async (_name, resave) => {
    const { key, keyFile, trustFile } = await keyPair();
    const resaved = (file) => fileOf(resave(readFileSync(file, 'utf8')));
    expect((await readSigningKey(resaved(keyFile))).id).toBe(key.id);
    expect(await idsIn(resaved(trustFile))).toEqual([key.id]);
  });

  const marked = (pem, encoding = 'utf8') => Buffer.from(`\uFEFF${pem}`, encoding);
  it.each([
    ['byte-order marks', (a, b) => Buffer.concat([marked(a), marked(b)])],
    ['marks and no final line end', (a, b) => Buffer.concat([marked(a.trim()), marked(b)])],
    ['UTF-16', (a, b) => Buffer.concat([marked(a, 'utf16le'), marked(b, 'utf16le')])],
    ['UTF-16, then UTF-8', (a, b) => Buffer.concat([marked(a, 'utf16le'), marked(b)])],
    ['UTF-8, then UTF-16', (a, b) => Buffer.concat([marked(a), marked(b, 'utf16le')])],
    ['comments', (a, b) => `# old\n${a}\n\uFEFF# new\n${b}`],
    ['spaces for line ends', (a, b) => (a + b).replaceAll('\n', ' ')],
    ['escaped line ends', (a, b) => (a + b).replaceAll('\n', '\\n')],
    ['a JSON list', (a, b) => JSON.stringify([a, b])],
    ['base64 for each', (a, b) => `${btoa(a)}\n${btoa(b)}\n`],
    ['base64 for the second', (a, b) => `${a}${btoa(b)}\n`],
    ['base64 for the second, and no line end', (a, b) => a.trim() + btoa(b)],
    ['base64 for the first, and no line end', (a, b) => btoa(a) + b],
    ['wrapped base64 under a title', (a, b) => `${a}\nnew\n${btoa(b).replace(/.{48}/g, '$&\n')}`],
    ['base64 and titles for each', (a, b) => `Old key\n${btoa(a)}\nnew\n${btoa(b)}\n`],
  ])('reads two keys that were joined, with %s', async (_name, join) => {
    const pairs = [await keyPair(), await keyPair()];
    const joined = join(...pairs.map(({ trustFile }) => readFileSync(trustFile, 'utf8')));
    expect(await idsIn(fileOf(joined))).toEqual(pairs.map(({ key }) => key.id));
  });

  it.each([
    (pem) => `\uFEFF${pem.replace(/^/gm, '# ')}`,
    (pem) => `# ${pem.replaceAll('\n', '\\n')}`,
    (pem) => `# withdrawn\\n${pem.replaceAll('\n', '\\n')}`,
    (pem) => `# ${btoa(pem)}`,
    (pem) => btoa(pem.replace(/^/gm, '# ')),
    (pem) => pem.replace(/^/gm, '// '),
  ])('does not trust a key that is commented out (%#)', (comment) => {
    expect(() => parseTrustedKeys(comment(ed25519.publicKey), 'it')).toThrow(
      /no public|incomplete/,
    );
  });

  it('reads every key of every trust file, but none that is commented out', async () => {
    const pairs = [await keyPair(), await keyPair(), await keyPair()];
    const [first, second, third] = pairs.map(({ trustFile }) => readFileSync(trustFile, 'utf8'));
    const files = [fileOf(first.trim() + second), fileOf(third.replace(/^/gm, '# ')), fileOf('')];
    expect(await idsIn(...files)).toEqual([pairs[0].key.id, pairs[1].key.id]);
  });
});

it.each([
  ['holds a public key, which cannot sign', ed25519.publicKey],
  ['type ec, not Ed25519', curve.privateKey],
  ['encrypted with a passphrase', encrypted.privateKey],
  ['holds several keys', ed25519.privateKey + ed25519.privateKey],
  ['incomplete PEM block', ed25519.privateKey.slice(0, 60)],
  ['holds a damaged key', ed25519.privateKey.replace('\nMC4', '\n')],
  ['holds no key', ''],
])('refuses a signing key: %s', async (message, content) => {
  await expect(readSigningKey(fileOf(content))).rejects.toThrow(message);
});

it.each([
  ['holds a private key', ed25519.publicKey + ed25519.privateKey],
  ['type ec, not Ed25519', curve.publicKey],
  ['holds "CERTIFICATE"', ed25519.publicKey.replaceAll('PUBLIC KEY', 'CERTIFICATE')],
  ['holds an SSH key', 'ssh-ed25519 AAAA ci@example.com\n'],
  ['incomplete PEM block', ed25519.publicKey + ed25519.publicKey.slice(0, 50)],
  ['is not a PEM file', Buffer.from([0x30, 0x2a, 0xff])],
  ['no public key in', '# withdrawn\n'],
  ['limit of 64 KB', ed25519.publicKey.repeat(1000)],
])('refuses a trust file: %s', async (message, content) => {
  await expect(readTrustedKeys([fileOf(content)])).rejects.toThrow(message);
});

it.each([
  ['holds a private key, but a trust file takes public keys', btoa(ed25519.privateKey)],
  ['holds a private key, but a trust file takes public keys', JSON.stringify(ed25519.privateKey)],
  ['holds an SSH key, not a PEM key', ed25519.privateKey.replaceAll('PRIVATE', 'OPENSSH PRIVATE')],
  [
    'holds a private key, but a trust file takes public keys',
    ed25519.publicKey + btoa(ed25519.privateKey),
  ],
  ['holds a key in base64 among other text', `${ed25519.publicKey}new: ${btoa(ed25519.publicKey)}`],
  ['holds an SSH key, not a PEM key', '"ecdsa-sha2-nistp256 AAAA ci"'],
  ['holds an SSH key, not a PEM key', '---- BEGIN SSH2 PUBLIC KEY ----\nAAAA'],
  [
    'holds a key whose BEGIN and END lines are missing or altered',
    ed25519.privateKey.slice(28, 92),
  ],
  [
    'holds a key whose BEGIN and END lines are missing or altered',
    ed25519.publicKey.replaceAll('--', '\u2014'),
  ],
])('says only that the text %s', (message, text) => {
  expect(() => parseTrustedKeys(text, 'it')).toThrow(new RegExp(`^it ${message}$`));
});

it.each([
  ['in base64', btoa(ed25519.privateKey)],
  ['without its first line', ed25519.privateKey.slice(28)],
])('does not repeat a key %s that was given in place of its file', async (_name, text) => {
  await expect(readSigningKey(text)).rejects.toThrow(/^a key was given in place of the name/);
});

it('does not repeat a key that was given in place of its file', async () => {
  await expect(readSigningKey(ed25519.privateKey)).rejects.toMatchObject({
    message: 'a key was given in place of the name of its file',
  });
});

it.each(['release.key', 'release.pub'])('writes nothing when %s exists', async (name) => {
  const folder = writeFiles({ [name]: 'mine' });
  await expect(writeKeyPair(join(folder, 'release'))).rejects.toThrow(`${name} already exists`);
  expect(readdirSync(folder)).toEqual([name]);
  expect(readFileSync(join(folder, name), 'utf8')).toBe('mine');
});

it('refuses a prefix that is only a folder', async () => {
  await expect(writeKeyPair(`${scratchFolder()}/`)).rejects.toThrow('has no file name');
});
