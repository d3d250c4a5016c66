import { createCipheriv, createDecipheriv, hkdfSync, randomBytes } from 'node:crypto';
import { BylawError } from '../../base/errors.ts';

export type Environment = Readonly<Record<string, string | undefined>>;

const FORMAT = 1;
const KEY_BYTES = 32;
/** With the format byte that makes six, which are the first eight characters in base64. */
const KEY_ID_BYTES = 5;
const HEAD_BYTES = 1 + KEY_ID_BYTES;
const NONCE_BYTES = 12;
const TAG_BYTES = 16;
const KEY_TEXT = /^(?:([0-9a-fA-F]{64})|[\w+/-]{43}=?)$/;

const KEYGEN_HELP = 'make one with "bylaw secrets keygen"';

export function generateEncryptionKey(): string {
  return randomBytes(KEY_BYTES).toString('hex');
}

interface Key {
  /** How every value under this key begins: the format byte and the key's id, in base64. */
  readonly head: string;
  readonly bytes: Buffer;
}

/**
 * AES-256-GCM under `BYLAW_ENCRYPTION_KEY`, with `BYLAW_OLD_ENCRYPTION_KEYS` for reading only. A
 * sealed value is a format byte, the key's id, the nonce, the ciphertext and the tag.
 */
export class EncryptionKeys {
  readonly #current: Key | undefined;
  readonly #all: readonly Key[];

  /** Each purpose derives its own keys, so a stored payload cannot be passed off as a secret. */
  constructor(environment: Environment, purpose: 'secret' | 'payload') {
    const current = environment.BYLAW_ENCRYPTION_KEY?.trim();
    const old = environment.BYLAW_OLD_ENCRYPTION_KEYS?.split(/[\s,]+/).filter(Boolean) ?? [];
    if (!current && old.length > 0) {
      const message = 'BYLAW_OLD_ENCRYPTION_KEYS is set, but BYLAW_ENCRYPTION_KEY is not';
      throw new BylawError('USAGE_ERROR', message, { help: KEYGEN_HELP });
    }
    this.#current = current ? deriveKey(current, purpose, 'BYLAW_ENCRYPTION_KEY') : undefined;
    this.#all = [
      ...(this.#current ? [this.#current] : []),
      ...old.map((text, at) =>
        deriveKey(text, purpose, `item ${at + 1} of BYLAW_OLD_ENCRYPTION_KEYS`),
      ),
    ];
  }

  get isSet(): boolean {
    return this.#current !== undefined;
  }

  /** In base64. `context` is not stored, and must be given again to open it. */
  seal(text: string, context = ''): string {
    if (!this.#current) throw noEncryptionKey();
    const nonce = randomBytes(NONCE_BYTES);
    const { head, bytes } = this.#current;
    const cipher = createCipheriv('aes-256-gcm', bytes, nonce).setAAD(Buffer.from(context));
    const parts = [nonce, cipher.update(text), cipher.final(), cipher.getAuthTag()];
    return head + Buffer.concat(parts).toString('base64');
  }

  /** `subject` names the value in an error. */
  open(sealed: string, subject: string, context = ''): string {
    const bytes = Buffer.from(sealed, 'base64');
    if (bytes[0] !== FORMAT) {
      throw cannotDecrypt(subject, 'it is damaged, or a newer Bylaw wrote it');
    }
    if (!this.isSet) throw cannotDecrypt(subject, 'BYLAW_ENCRYPTION_KEY is not set');
    const head = bytes.toString('base64', 0, HEAD_BYTES);
    const key = this.#all.find((one) => one.head === head);
    if (!key) {
      const places = 'neither BYLAW_ENCRYPTION_KEY nor BYLAW_OLD_ENCRYPTION_KEYS';
      const known = this.#all.map((one) => one.head).join(', ');
      throw cannotDecrypt(subject, `its key ${head} is in ${places}, which hold ${known}`);
    }
    const text = decrypt(bytes.subarray(HEAD_BYTES), key.bytes, context);
    if (text === undefined) throw cannotDecrypt(subject, 'it is damaged');
    return text;
  }
}

export function noEncryptionKey(): BylawError {
  return new BylawError('USAGE_ERROR', 'BYLAW_ENCRYPTION_KEY is not set', {
    help: `${KEYGEN_HELP}, and use the same key on every node`,
  });
}

export function cannotDecrypt(subject: string, cause: string): BylawError {
  return new BylawError('DECRYPTION_FAILED', `cannot decrypt ${subject}: ${cause}`);
}

function deriveKey(text: string, purpose: string, source: string): Key {
  const match = KEY_TEXT.exec(text);
  if (!match) {
    const message = `${source} is not ${KEY_BYTES} bytes in hex or base64`;
    throw new BylawError('USAGE_ERROR', message, { help: KEYGEN_HELP });
  }
  const key = Buffer.from(text, match[1] ? 'hex' : 'base64');
  const derive = (use: string, length: number): Buffer =>
    Buffer.from(hkdfSync('sha256', key, '', `bylaw/${use}/${FORMAT}`, length));
  const head = Buffer.concat([Buffer.of(FORMAT), derive('id', KEY_ID_BYTES)]).toString('base64');
  return { head, bytes: derive(purpose, KEY_BYTES) };
}

function decrypt(bytes: Buffer, key: Buffer, context: string): string | undefined {
  if (bytes.length < NONCE_BYTES + TAG_BYTES) return undefined;
  const decipher = createDecipheriv('aes-256-gcm', key, bytes.subarray(0, NONCE_BYTES))
    .setAAD(Buffer.from(context))
    .setAuthTag(bytes.subarray(-TAG_BYTES));
  const text = decipher.update(bytes.subarray(NONCE_BYTES, -TAG_BYTES));
  try {
    return Buffer.concat([text, decipher.final()]).toString();
  } catch {
    return undefined;
  }
}
