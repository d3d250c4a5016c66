import { SignatureError } from './errors.ts';
import { isRecord, parseJson } from './shapes.ts';
import type { Approval, JsonObject, Moderation } from './types.ts';

const VALIDATOR_TOLERANCE_MS = 15_000;
const WEBHOOK_TOLERANCE_MS = 300_000;
const WEBHOOK_SECRET_PREFIX = 'whsec_';
/** Each one costs a pass over the body. */
const MAX_SIGNATURES = 8;
const HMAC = { name: 'HMAC', hash: 'SHA-256' };

type Bytes = Uint8Array<ArrayBuffer>;

export interface SignedRequest {
  /** As it arrived, not parsed. */
  readonly body: string | Uint8Array | ArrayBuffer;
  readonly headers: Headers | Readonly<Record<string, string | readonly string[] | undefined>>;
  /** Give the old and the new one while you rotate. */
  readonly secret: string | readonly string[];
  /** The time, in epoch milliseconds. */
  readonly now?: number;
}

export interface ValidatorRequest {
  readonly organizationId: string;
  readonly agentId: string;
  readonly agentName: string;
  readonly environment: string;
  readonly input: string;
  /** Only after the pre phase. */
  readonly output?: string;
  readonly tools: string[];
  /** Only if the request has one, like `model` and `sessionId`. */
  readonly tool?: { readonly name: string; readonly args: JsonObject; readonly server: string };
  readonly model?: string;
  readonly sessionId?: string;
  readonly metadata: JsonObject;
  readonly estimatedCost: number | null;
  readonly timestamp: string;
}

interface Event<Type, Data> {
  readonly type: Type;
  readonly timestamp: string;
  readonly data: Data;
}

export type WebhookEvent =
  | Event<'approval.requested', Approval & { link?: string }>
  | Event<'approval.approved' | 'approval.rejected' | 'approval.expired', Approval>
  | Event<'moderation.completed', Moderation>
  | Event<'validator.failed', JsonObject>;

/** Gives the parsed body of a node's call to a validator, or rejects with a `SignatureError`. */
export async function verifyValidatorRequest(
  request: SignedRequest & { readonly headerPrefix?: string },
): Promise<ValidatorRequest> {
  const keys = secretsOf(request).map(encode);
  const body = bytesOf(request.body);
  const header = headerOf(request, `${request.headerPrefix ?? 'X-Bylaw'}-Signature`);
  const pairs = /^sha256=([0-9a-f]{64})$/i.exec(header)?.[1]?.match(/../g);
  const signatures = pairs ? [Uint8Array.from(pairs, (pair) => Number.parseInt(pair, 16))] : [];
  await assertSigned(body, signatures, keys);
  const call = parseBody(body);
  // The timestamp header is not signed, so only the body's counts.
  const timeMs = typeof call.timestamp === 'string' ? Date.parse(call.timestamp) : Number.NaN;
  assertFresh(timeMs, request, VALIDATOR_TOLERANCE_MS);
  return call as unknown as ValidatorRequest;
}

/**
 * Gives the parsed body of a Standard Webhooks delivery, or rejects with a `SignatureError`. `Body`
 * is for deliveries from a `webhook` provider, whose body the sender chooses.
 */
export async function verifyWebhook<Body = WebhookEvent>(request: SignedRequest): Promise<Body> {
  const keys = secretsOf(request).map(webhookKey);
  const body = bytesOf(request.body);
  const seconds = headerOf(request, 'webhook-timestamp');
  const prefix = encode(`${headerOf(request, 'webhook-id')}.${seconds}.`);
  const signed = new Uint8Array(prefix.length + body.length);
  signed.set(prefix);
  signed.set(body, prefix.length);
  const signatures = headerOf(request, 'webhook-signature')
    .split(' ')
    .filter((one) => /^v1,[A-Za-z0-9+/]{43}=$/.test(one))
    .slice(0, MAX_SIGNATURES)
    .map((one) => fromBase64(one.slice('v1,'.length)));
  await assertSigned(signed, signatures, keys);
  const timeMs = /^\d+$/.test(seconds) ? Number(seconds) * 1000 : Number.NaN;
  assertFresh(timeMs, request, WEBHOOK_TOLERANCE_MS);
  return parseBody(body) as Body;
}

async function assertSigned(data: Bytes, signatures: Bytes[], keys: Bytes[]): Promise<void> {
  for (const bytes of keys) {
    const key = await crypto.subtle.importKey('raw', bytes, HMAC, false, ['verify']);
    for (const signature of signatures) {
      // Web Crypto compares in constant time.
      if (await crypto.subtle.verify(HMAC, key, signature, data)) return;
    }
  }
  throw new SignatureError('the signature does not match the body');
}

function assertFresh(
  timeMs: number,
  { now = Date.now() }: SignedRequest,
  toleranceMs: number,
): void {
  if (Math.abs(now - timeMs) <= toleranceMs) return;
  throw new SignatureError(
    `the signed timestamp is not within ${toleranceMs / 1000} s of this clock`,
  );
}

function secretsOf({ secret }: SignedRequest): string[] {
  const secrets = [secret].flat();
  if (secrets.length > 0 && secrets.every((one) => typeof one === 'string' && one)) return secrets;
  throw new TypeError('secret must be the signing secret, or a list of them, and not empty');
}

function webhookKey(secret: string): Bytes {
  if (!secret.startsWith(WEBHOOK_SECRET_PREFIX)) return encode(secret);
  const encoded = secret.slice(WEBHOOK_SECRET_PREFIX.length);
  try {
    if (encoded) return fromBase64(encoded);
  } catch {}
  throw new TypeError(`what follows ${WEBHOOK_SECRET_PREFIX} in the secret is not base64`);
}

function headerOf({ headers }: SignedRequest, name: string): string {
  const entries = Symbol.iterator in headers ? [...headers] : Object.entries(headers);
  const value = entries.find(([key]) => key.toLowerCase() === name.toLowerCase())?.[1];
  if (!value) throw new SignatureError(`the header ${name} is missing`);
  return [value].flat().join(' ');
}

function bytesOf(body: SignedRequest['body']): Bytes {
  if (typeof body === 'string') return encode(body);
  if (ArrayBuffer.isView(body)) return new Uint8Array(body);
  if (body instanceof ArrayBuffer) return new Uint8Array(body.slice(0));
  throw new TypeError('body must be the text or the bytes as they arrived, not parsed JSON');
}

function parseBody(body: Bytes): Record<string, unknown> {
  const value = parseJson(new TextDecoder().decode(body));
  if (!isRecord(value)) throw new SignatureError('the signed body is not a JSON object');
  return value;
}

function encode(text: string): Bytes {
  return new Uint8Array(new TextEncoder().encode(text));
}

function fromBase64(text: string): Bytes {
  return Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
}
