import { createHmac } from 'node:crypto';
import { OutboundError } from '../../runtime/outbound/outbound-error.ts';
import type { Secret } from '../../runtime/outbound/secret.ts';

const PREFIX = 'whsec_';

function keyOf(secret: Secret): Buffer {
  const text = secret.reveal();
  if (!text.startsWith(PREFIX)) return Buffer.from(text);
  const encoded = text.slice(PREFIX.length);
  // Node skips what is not base64, and might sign with no key at all.
  if (/^[A-Za-z0-9+/]{2,}={0,2}$/.test(encoded)) return Buffer.from(encoded, 'base64');
  throw new OutboundError('configuration', `what follows ${PREFIX} in the secret is not base64`);
}

/** The three headers of Standard Webhooks. */
export function signedHeaders(
  { id, body }: { readonly id: string; readonly body: string | Uint8Array },
  timeMs: number,
  secret: Secret,
): Record<string, string> {
  const timestamp = String(Math.floor(timeMs / 1000));
  const hmac = createHmac('sha256', keyOf(secret)).update(`${id}.${timestamp}.`).update(body);
  return {
    'webhook-id': id,
    'webhook-timestamp': timestamp,
    'webhook-signature': `v1,${hmac.digest('base64')}`,
  };
}
