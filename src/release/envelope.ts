import { sign, verify } from 'node:crypto';
import { decodeText } from '../base/encoding.ts';
import { BylawError } from '../base/errors.ts';
import { isObject } from '../base/json.ts';
import { KEY_ID_PATTERN, type SigningKey, type TrustedKey } from './keys.ts';

/** A Dead Simple Signing Envelope, with its base64 decoded. */
export interface Envelope {
  readonly payloadType: string;
  readonly payload: Buffer;
  readonly signatures: readonly { readonly keyId: unknown; readonly signature: Buffer }[];
}

/** Limits the work that an unverified file can cause. */
const MAX_SIGNATURES = 16;

export function invalidRelease(message: string, help?: string): BylawError {
  return new BylawError('RELEASE_INVALID', message, { help });
}

/** DSSE's pre-authentication encoding, which binds the payload to its type. */
function signedBytes(payloadType: string, payload: Uint8Array): Buffer {
  const header = `DSSEv1 ${Buffer.byteLength(payloadType)} ${payloadType} ${payload.length} `;
  return Buffer.concat([Buffer.from(header), payload]);
}

export function signEnvelope(payloadType: string, payload: Buffer, key: SigningKey): Buffer {
  const sig = sign(null, signedBytes(payloadType, payload), key.privateKey).toString('base64');
  const signatures = [{ keyid: key.id, sig }];
  const envelope = { payloadType, payload: payload.toString('base64'), signatures };
  return Buffer.from(`${JSON.stringify(envelope)}\n`);
}

/** Accepts both alphabets, as DSSE requires, but not the stray characters that Buffer ignores. */
function decodeBase64(text: unknown, field: string): Buffer {
  if (typeof text === 'string') {
    const bytes = Buffer.from(text, 'base64');
    const urlSafe = text
      .replace(/={1,2}$/, '')
      .replaceAll('+', '-')
      .replaceAll('/', '_');
    if (bytes.toString('base64url') === urlSafe) return bytes;
  }
  throw invalidRelease(`the envelope is damaged: "${field}" is not base64`);
}

function parseJson(bytes: Uint8Array): unknown {
  if (bytes.length === 0) throw invalidRelease('the file is empty');
  try {
    return JSON.parse(decodeText(bytes));
  } catch {
    throw invalidRelease('the file is not valid JSON: it is damaged or only partly written');
  }
}

/** Reads the envelope without verifying its signatures. */
export function parseEnvelope(bytes: Uint8Array): Envelope {
  const json = parseJson(bytes);
  if (!isObject(json) || typeof json.payloadType !== 'string' || !Array.isArray(json.signatures)) {
    throw invalidRelease('the file is not a DSSE envelope');
  }
  if (json.signatures.length > MAX_SIGNATURES) {
    throw invalidRelease(`the envelope has more than ${MAX_SIGNATURES} signatures`);
  }
  return {
    payloadType: json.payloadType,
    payload: decodeBase64(json.payload, 'payload'),
    signatures: json.signatures
      .filter(isObject)
      .map(({ keyid, sig }) => ({ keyId: keyid, signature: decodeBase64(sig, 'sig') })),
  };
}

/** Returns the id of a trusted key that signed the envelope. */
export function verifyEnvelope(envelope: Envelope, trusted: readonly TrustedKey[]): string {
  const { payloadType, payload, signatures } = envelope;
  if (signatures.length === 0) throw invalidRelease('the release is not signed');
  const message = signedBytes(payloadType, payload);
  const candidates = signatures.flatMap(({ keyId, signature }) =>
    trusted.filter(({ id }) => id === keyId).map((key) => ({ key, signature })),
  );
  for (const { key, signature } of candidates) {
    if (verify(null, message, key.publicKey, signature)) return key.id;
  }
  if (candidates.length > 0) {
    throw invalidRelease('the signature does not match: the release was changed after signing');
  }
  const claimed = signatures[0]?.keyId;
  const name = typeof claimed === 'string' && KEY_ID_PATTERN.test(claimed) ? ` (${claimed})` : '';
  const help = 'if the key is yours, add its .pub file with --trust';
  throw invalidRelease(`the signature is by an unknown key${name} that is not trusted`, help);
}
