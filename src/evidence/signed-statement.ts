import { canonicalJson } from '../base/canonical-json.ts';
import { isObject } from '../base/json.ts';
import { parseEnvelope, signEnvelope, verifyEnvelope } from '../release/envelope.ts';
import { KEY_ID_PATTERN, type SigningKey, type TrustedKey } from '../release/keys.ts';
import { IntegrityError } from './verification-result.ts';

/** A DSSE envelope, as JSON. */
export interface SignedStatement {
  readonly payloadType: string;
  readonly payload: string;
  readonly signatures: readonly { readonly keyid: string; readonly sig: string }[];
}

export interface OpenedStatement {
  readonly content: Record<string, unknown>;
  /** The key that it names, which proves nothing unless `trusted`. */
  readonly keyId: string;
  readonly trusted: boolean;
}

export function signStatement(type: string, content: object, key: SigningKey): SignedStatement {
  return JSON.parse(signEnvelope(type, Buffer.from(canonicalJson(content)), key).toString());
}

/** Throws an IntegrityError if it is damaged, or names a trusted key that did not sign it. */
export function openStatement(
  statement: unknown,
  { type, name }: { readonly type: string; readonly name: string },
  keys: readonly TrustedKey[] = [],
): OpenedStatement {
  let problem = `${name} is damaged`;
  try {
    const envelope = parseEnvelope(Buffer.from(JSON.stringify(statement)));
    const content: unknown = JSON.parse(envelope.payload.toString());
    const named = envelope.signatures.map(({ keyId }) => String(keyId));
    const [keyId = ''] = named;
    if (envelope.payloadType === type && isObject(content) && KEY_ID_PATTERN.test(keyId)) {
      if (!keys.some(({ id }) => named.includes(id))) return { content, keyId, trusted: false };
      problem = `the signature of ${name} does not match: it was changed after signing`;
      return { content, keyId: verifyEnvelope(envelope, keys), trusted: true };
    }
  } catch {
    // The envelope's own errors are worded for releases, so `problem` replaces them.
  }
  throw new IntegrityError(problem);
}
