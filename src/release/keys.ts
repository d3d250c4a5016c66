import {
  createHash,
  createPrivateKey,
  createPublicKey,
  generateKeyPairSync,
  type KeyObject,
} from 'node:crypto';
import { rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import { readIfPresent } from '../base/bounded-read.ts';
import { flushFolder, makeFolder, writeNewFile } from '../base/durable-files.ts';
import { BylawError, fileError, systemCodeOf } from '../base/errors.ts';
import { LIMITS } from '../model/limits.ts';
import { decodeKeyFile, normalisePem } from './pem-text.ts';

export interface TrustedKey {
  readonly id: string;
  readonly publicKey: KeyObject;
}

export interface SigningKey extends TrustedKey {
  readonly privateKey: KeyObject;
}

export interface KeyFiles {
  readonly keyId: string;
  readonly privateKeyFile: string;
  readonly publicKeyFile: string;
}

interface PemBlock {
  readonly label: string;
  readonly body: string;
}

export const KEY_ID_PATTERN = /^ed25519:[0-9a-f]{16}$/;

const MAKE_A_KEY = 'make a key pair with: bylaw keygen --out PREFIX';

/** A block starts a line, or follows one that was saved without a final line end. */
const PEM_BLOCK = /(?:^[ \t]*|(?<=-----))-----BEGIN ([A-Z0-9 ]+)-----(.*?)-----END \1-----/gms;

/** How PEM starts, how it starts in base64, and how the body of a private key starts. */
const KEY_MATERIAL = /-----BEGIN|LS0tLS1CRUdJT|MC4CAQAwBQYDK2Vw/;
const BASE64_PEM = /LS0tLS1CRUdJT/;
const SSH_KEY = /(ssh-|ecdsa-sha2-)\S+ AAAA|BEGIN SSH2|PuTTY-User-Key/;
/** The body of an Ed25519 key, public or private. */
const BARE_KEY = /MCowBQYDK2Vw|MC4CAQAwBQYDK2Vw/;

export function toTrustedKey(publicKey: KeyObject): TrustedKey {
  const digest = createHash('sha256').update(publicKey.export({ type: 'spki', format: 'der' }));
  return { id: `ed25519:${digest.digest('hex').slice(0, 16)}`, publicKey };
}

function keyError(path: string, problem: string, help = MAKE_A_KEY): BylawError {
  return new BylawError('KEY_INVALID', `${path} ${problem}`, { help });
}

async function readKeyText(path: string, pipes: boolean): Promise<string> {
  // Errors name the path, and must not copy a key into a build log.
  if (KEY_MATERIAL.test(path)) {
    throw new BylawError('USAGE_ERROR', 'a key was given in place of the name of its file');
  }
  const bytes = await readIfPresent(path, LIMITS.keyFileBytes, { pipes });
  if (!bytes) throw fileError('read', path, 'no such file or folder');
  return decodeKeyFile(bytes);
}

function pemBlocksIn(path: string, pasted: string): PemBlock[] {
  const text = normalisePem(pasted);
  if (/^ssh-|BEGIN OPENSSH/m.test(text)) throw keyError(path, 'holds an SSH key, not a PEM key');
  const blocks = [...text.matchAll(PEM_BLOCK)].map(([, label = '', body = '']) => ({
    label,
    body,
  }));
  if ((text.match(/-----(BEGIN|END) /g) ?? []).length !== blocks.length * 2) {
    throw keyError(path, 'holds an incomplete PEM block', 'copy the whole key again');
  }
  if (BASE64_PEM.test(text)) {
    const help = 'put it on lines of its own, or decode it with: base64 -d';
    throw keyError(path, 'holds a key in base64 among other text', help);
  }
  if (blocks.length > 0 || !text.trim()) return blocks;
  if (SSH_KEY.test(text)) throw keyError(path, 'holds an SSH key, not a PEM key');
  if (!BARE_KEY.test(text)) throw keyError(path, 'is not a PEM file');
  const help = 'copy the whole key again, with five plain dashes on each side of those lines';
  throw keyError(path, 'holds a key whose BEGIN and END lines are missing or altered', help);
}

function parseKey(path: string, { label, body }: PemBlock, kind: 'PUBLIC' | 'PRIVATE'): KeyObject {
  if (label !== `${kind} KEY`) {
    throw keyError(path, `holds "${label}", not an Ed25519 ${kind.toLowerCase()} key`);
  }
  const der = {
    key: Buffer.from(body.replace(/\s/g, ''), 'base64'),
    format: 'der',
  } as const;
  let key: KeyObject;
  try {
    key =
      kind === 'PUBLIC'
        ? createPublicKey({ ...der, type: 'spki' })
        : createPrivateKey({ ...der, type: 'pkcs8' });
  } catch {
    throw keyError(path, 'holds a damaged key', 'copy the whole key again');
  }
  if (key.asymmetricKeyType === 'ed25519') return key;
  throw keyError(path, `holds a key of type ${key.asymmetricKeyType}, not Ed25519`);
}

/** The file may be a pipe, so that a CI job need not put its key on disk. */
export async function readSigningKey(path: string): Promise<SigningKey> {
  return parseSigningKey(await readKeyText(path, true), path);
}

/** Errors say `path` for where the text came from, and never repeat the text. */
export function parseSigningKey(text: string, path: string): SigningKey {
  const blocks = pemBlocksIn(path, text);
  const [block, ...others] = blocks.filter(({ label }) => !label.endsWith('PUBLIC KEY'));
  if (blocks.length === 0) throw keyError(path, 'holds no key');
  if (!block) {
    throw keyError(path, 'holds a public key, which cannot sign', 'give the .key file of the pair');
  }
  if (block.label.startsWith('ENCRYPTED') || block.body.includes(',ENCRYPTED')) {
    const help = 'decrypt it with: openssl pkey -in ENCRYPTED.key -out PLAIN.key';
    throw keyError(path, 'holds a key that is encrypted with a passphrase', help);
  }
  const privateKey = parseKey(path, block, 'PRIVATE');
  if (others.length > 0) throw keyError(path, 'holds several keys', 'keep only the one that signs');
  return { ...toTrustedKey(createPublicKey(privateKey)), privateKey };
}

function publicKeysIn(path: string, text: string): TrustedKey[] {
  return pemBlocksIn(path, text).map((block) => {
    if (!block.label.endsWith('PRIVATE KEY')) return toTrustedKey(parseKey(path, block, 'PUBLIC'));
    const help = 'give the .pub file of the pair; only the publisher needs the .key file';
    throw keyError(path, 'holds a private key, but a trust file takes public keys', help);
  });
}

function requireKeys(keys: TrustedKey[], where: string): TrustedKey[] {
  if (keys.length > 0) return keys;
  const help = 'a trust file holds the .pub file of each key that may sign releases';
  throw new BylawError('KEY_INVALID', `no public key in ${where}`, { help });
}

/** The keys of all the files. One file may be empty, as it is when its last key is withdrawn. */
export async function readTrustedKeys(paths: readonly string[]): Promise<TrustedKey[]> {
  const keys: TrustedKey[] = [];
  for (const path of paths) keys.push(...publicKeysIn(path, await readKeyText(path, false)));
  return requireKeys(keys, paths.join(', ') || 'any trust file');
}

/** Errors say `path` for where the text came from. */
export function parseTrustedKeys(text: string, path: string): TrustedKey[] {
  return requireKeys(publicKeysIn(path, text), path);
}

async function writeKeyFile(path: string, pem: string | Buffer, mode: number): Promise<void> {
  try {
    await writeNewFile(path, Buffer.from(pem), mode);
  } catch (error) {
    if (systemCodeOf(error) !== 'EEXIST') throw fileError('write', path, error);
    const help = 'a key is never overwritten; choose another --out';
    throw new BylawError('FILE_ERROR', `${path} already exists`, { help });
  }
}

/** Writes `PREFIX.key` and `PREFIX.pub`: both, or neither. */
export async function writeKeyPair(prefix: string): Promise<KeyFiles> {
  if (/(^|[/\\])\.{0,2}$/.test(prefix)) {
    const help = 'end it with a name for the two files, as in keys/release';
    throw new BylawError('USAGE_ERROR', `the prefix "${prefix}" has no file name`, { help });
  }
  const { privateKey, publicKey } = generateKeyPairSync('ed25519');
  const files = { privateKeyFile: `${prefix}.key`, publicKeyFile: `${prefix}.pub` };
  const privatePem = privateKey.export({ type: 'pkcs8', format: 'pem' });
  const publicPem = publicKey.export({ type: 'spki', format: 'pem' });
  await makeFolder(dirname(prefix));
  await writeKeyFile(files.privateKeyFile, privatePem, 0o600);
  try {
    await writeKeyFile(files.publicKeyFile, publicPem, 0o644);
  } catch (error) {
    await rm(files.privateKeyFile);
    throw error;
  }
  await flushFolder(dirname(prefix));
  return { keyId: toTrustedKey(publicKey).id, ...files };
}
