import { inspect } from 'node:util';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  EncryptionKeys,
  generateEncryptionKey,
} from '../../../src/runtime/outbound/encryption-keys.ts';
import { PayloadCipher } from '../../../src/runtime/outbound/payload-cipher.ts';
import { SecretScrubber } from '../../../src/runtime/outbound/secret-scrubber.ts';
import { encryptSecret, SecretResolver } from '../../../src/runtime/outbound/secrets.ts';
import { writeFiles } from '../../support/project.ts';
import { HookSchema } from '../../support/secrets.ts';

const [OLD, NEW] = [generateEncryptionKey(), generateEncryptionKey()];
const under = (key, old = undefined) => ({
  BYLAW_ENCRYPTION_KEY: key,
  BYLAW_OLD_ENCRYPTION_KEYS: old,
});
const hooks = (...documents) => [{ kind: 'Hook', schema: HookSchema, documents }];
const read = async (resolver, reference) => (await resolver.resolve(reference)).reveal();

test('a variable wins over a file, and a file may be saved in any way', async () => {
  const files = {
    PLAIN: ' pässword ',
    ECHOED: ' pässword \n',
    NOTEPAD: '\uFEFF pässword \r\n',
    WIDE: Buffer.from('\uFEFF pässword \r\n', 'utf16le'),
  };
  const environment = { BYLAW_SECRET_BOTH: 'variable\n', BYLAW_SECRET_PLAIN: '' };
  const resolver = new SecretResolver(environment, writeFiles({ ...files, BOTH: 'file' }));
  expect(await read(resolver, { secret: 'BOTH' })).toBe('variable');
  for (const secret of Object.keys(files)) {
    expect(await read(resolver, { secret }), secret).toBe(' pässword ');
  }
});

test('nothing else can be read, and a bad file is named', async () => {
  const root = writeFiles({
    outside: 'x',
    'in/EMPTY': '\n',
    'in/BINARY': Buffer.of(0x61, 0xff, 0xfe),
    'in/HUGE': 'x'.repeat(65_537),
    'in/FOLDER/x': 'x',
  });
  const resolver = new SecretResolver({ HOME: 'x', BYLAW_ADMIN_TOKEN: 'x' }, `${root}/in`);
  for (const [secret, cause] of [
    ['HOME', 'BYLAW_SECRET_HOME is not set'],
    ['BYLAW_ADMIN_TOKEN', 'is missing'],
    ['../outside', 'not valid'],
    [`${root}/outside`, 'not valid'],
    ['EMPTY', 'EMPTY is empty'],
    ['BINARY', 'BINARY is not UTF-8'],
    ['HUGE', 'limit of 64 KB'],
    ['FOLDER', 'it is a folder'],
  ]) {
    await expect(resolver.resolve({ secret }), secret).rejects.toThrow(cause);
  }
});

test('secret fields are found by the schema, and every missing one is named', async () => {
  const hook = {
    name: 'hook',
    token: { secret: 'A' },
    headers: { 'X-Key': { secret: 'B' } },
    backups: [{}, { url: { secret: 'C' } }],
    target: { type: 'chat', url: { secret: 'D' } },
    metadata: { token: { secret: 'DATA' } },
  };
  const page = { name: 'page', target: { type: 'page', url: { secret: 'DATA' } } };
  const error = await new SecretResolver({}).resolveAll(hooks(hook, page)).catch((one) => one);
  expect(error.code).toBe('SECRET_UNAVAILABLE');
  expect(error.message.split('; ').map((cause) => cause.split(' is missing')[0])).toEqual([
    'token of Hook "hook": the secret A',
    'headers.X-Key of Hook "hook": the secret B',
    'backups[1].url of Hook "hook": the secret C',
    'target.url of Hook "hook": the secret D',
  ]);

  const all = ['A', 'B', 'C', 'D', 'DATA'].map((name) => [`BYLAW_SECRET_${name}`, `is ${name}`]);
  const secrets = await new SecretResolver(Object.fromEntries(all)).resolveAll(hooks(hook, page));
  expect(secrets.get(hook.target.url).reveal()).toBe('is D');
  expect(() => secrets.get({ secret: 'DATA' })).toThrow('no secret field');
});

test('a secret prints as a placeholder', async () => {
  const secret = await new SecretResolver({ BYLAW_SECRET_A: 'hunter2' }).resolve({ secret: 'A' });
  expect([`${secret}`, inspect(secret), JSON.stringify(secret)]).toEqual([
    '[SECRET]',
    '[SECRET]',
    '"[SECRET]"',
  ]);
  expect(inspect(secret, { customInspect: false, showHidden: true })).not.toContain('hunter2');
});

test('known secrets are scrubbed from text, however it spells them', async () => {
  const [password, url] = ['p@ss "word"', 'https://chat.example/services/T0/abcdef'];
  const resolver = new SecretResolver({
    BYLAW_SECRET_A: password,
    BYLAW_SECRET_B: url,
    BYLAW_SECRET_C: 'word" and more',
    BYLAW_ADMIN_TOKEN: 'operator-token',
  });
  for (const secret of 'ABC') await resolver.resolve({ secret });
  for (const text of [
    password,
    encodeURIComponent(password),
    JSON.stringify(password).slice(1, -1),
    btoa(password).replace(/=+$/, ''),
    'p@ss "word" and more',
    url,
    '/services/T0/abcdef',
    'operator-token',
  ]) {
    expect(resolver.scrub(`bad ${text}, ${text}.`), text).toBe('bad [SECRET], [SECRET].');
  }
});

test('an encrypted secret opens with its key, current or old, and only when whole', async () => {
  const keys = new EncryptionKeys(under(OLD), 'secret');
  const value = encryptSecret('hunter2', keys);
  expect(encryptSecret('hunter2', keys)).not.toBe(value);
  const open = (environment, text = value) => read(new SecretResolver(environment), text);
  expect(await open(under(Buffer.from(OLD, 'hex').toString('base64')))).toBe('hunter2');
  expect(await open(under(NEW, `${generateEncryptionKey()}, ${OLD}\n`))).toBe('hunter2');
  const keyId = value.slice('ENC[AES256_GCM,data:'.length).slice(0, 8);
  expect(new PayloadCipher(under(OLD)).seal('', 'job:1')).toContain(`aes256gcm:${keyId}`);
  await expect(open(under(NEW))).rejects.toThrow(`its key ${keyId} is in neither`);
  await expect(open({})).rejects.toThrow('BYLAW_ENCRYPTION_KEY is not set');

  const bytes = Buffer.from(keys.seal('hunter2'), 'base64');
  for (const at of bytes.keys()) {
    const changed = Buffer.from(bytes.with(at, bytes[at] ^ 2)).toString('base64');
    await expect(open(under(OLD), `ENC[AES256_GCM,data:${changed}]`)).rejects.toThrow(
      at >= 1 && at <= 5 ? 'is in neither' : 'damaged',
    );
  }
});

test('a bad encryption key is refused without being repeated', () => {
  expect(() => new PayloadCipher(under('hunter2'))).toThrow(
    /^BYLAW_ENCRYPTION_KEY is not 32 bytes in hex or base64$/,
  );
  expect(() => new PayloadCipher(under(NEW, `${OLD},short`))).toThrow('item 2 of BYLAW_OLD');
  expect(() => new PayloadCipher(under('', OLD))).toThrow('but BYLAW_ENCRYPTION_KEY is not');
});

test('a payload is encrypted when a key is set, and opens only in its own row', async () => {
  const [plain, old, rotated] = [{}, under(OLD), under(NEW, OLD)].map(
    (environment) => new PayloadCipher(environment),
  );
  const stored = old.seal('a payload 😀', 'job:1');
  expect([plain.encrypts, old.encrypts, stored.includes('payload')]).toEqual([false, true, false]);
  expect(rotated.open(stored, 'job:1')).toBe('a payload 😀');
  expect(rotated.open(old.seal('', 'job:1'), 'job:1')).toBe('');
  expect(old.open(plain.seal(stored, 'job:1'), 'job:1')).toBe(stored);
  expect(() => old.open(stored, 'job:2')).toThrow('cannot decrypt the stored payload of job:2');
  expect(() => plain.open(stored, 'job:1')).toThrow('BYLAW_ENCRYPTION_KEY is not set');
  expect(() => old.open(stored.replace('v1', 'v2'), 'job:1')).toThrow('a newer Bylaw');

  const asSecret = `ENC[AES256_GCM,data:${old.seal('a payload', '').split(':')[2]}]`;
  await expect(new SecretResolver(under(OLD)).resolve(asSecret)).rejects.toThrow('cannot decrypt');
});

test('any text comes back from a payload, and no other stored text opens', () => {
  const cipher = new PayloadCipher(under(NEW));
  const texts = fc.string({ unit: 'binary' });
  fc.assert(
    fc.property(texts, fc.nat(), (text, cut) => {
      const stored = cipher.seal(text, 'job:1');
      expect(cipher.open(stored, 'job:1')).toBe(text);
      const shortened = stored.slice(0, cut % (stored.length - 4));
      expect(() => cipher.open(shortened, 'job:1')).toThrow('cannot decrypt');
    }),
    { seed: 1, numRuns: 50 },
  );
});

test('no secret is left in scrubbed text, however secrets overlap', () => {
  const unit = fc.constantFrom(...'ab"/');
  const secrets = fc.array(fc.string({ unit, minLength: 2, maxLength: 5 }), { maxLength: 3 });
  fc.assert(
    fc.property(secrets, fc.string({ unit, size: 'medium' }), (values, text) => {
      const scrubber = new SecretScrubber();
      for (const value of values) scrubber.add(value);
      const scrubbed = scrubber.scrub(text);
      expect(values.filter((value) => scrubbed.includes(value))).toEqual([]);
      if (values.length === 0) expect(scrubbed).toBe(text);
    }),
    { seed: 1, numRuns: 100 },
  );
});
