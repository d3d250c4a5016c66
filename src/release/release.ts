// A release is a signed statement of which snapshot a channel runs. This folder signs and verifies
// releases, publishes them to a registry (a folder, a git branch or a static host), and promotes or
// rolls back canaries.

import { createHash } from 'node:crypto';
import { canonicalJson } from '../base/canonical-json.ts';
import { invalidRelease, parseEnvelope, signEnvelope, verifyEnvelope } from './envelope.ts';
import type { SigningKey, TrustedKey } from './keys.ts';
import { parseStatement, type ReleaseStatement } from './statement.ts';

export const PAYLOAD_TYPE = 'application/vnd.bylaw.release+json';

/** A statement whose signature is good. */
export interface Release {
  readonly statement: ReleaseStatement;
  readonly keyId: string;
  /** SHA-256 of the statement, in hex: the same whoever signed it. */
  readonly digest: string;
  /** The envelope, exactly as it was read or written. */
  readonly bytes: Buffer;
}

const digestOf = (payload: Buffer): string => createHash('sha256').update(payload).digest('hex');

export function signRelease(statement: ReleaseStatement, key: SigningKey): Release {
  const payload = Buffer.from(canonicalJson(statement));
  // Reading it back keeps a publisher from writing what a node would refuse.
  return openRelease(signEnvelope(PAYLOAD_TYPE, payload, key), [key], statement.channel);
}

/** Checks the signature before it reads the statement. Throws RELEASE_INVALID. */
export function openRelease(
  bytes: Buffer,
  trusted: readonly TrustedKey[],
  channel: string,
): Release {
  const envelope = parseEnvelope(bytes);
  const keyId = verifyEnvelope(envelope, trusted);
  if (envelope.payloadType !== PAYLOAD_TYPE) {
    throw invalidRelease(`the envelope holds no release: its type is not ${PAYLOAD_TYPE}`);
  }
  const statement = parseStatement(envelope.payload);
  if (statement.channel !== channel) {
    throw invalidRelease(`the release is for channel "${statement.channel}", not "${channel}"`);
  }
  return { statement, keyId, digest: digestOf(envelope.payload), bytes };
}
