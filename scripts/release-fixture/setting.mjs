// What the node that writes a fixture and the node that opens it must have in common.
import { createHash } from 'node:crypto';
import { fileURLToPath } from 'node:url';

export const ERASED_AT = '2025-06-01T12:00:00Z';
export const ARCHIVED_AT = '2026-08-01T12:00:00Z';
export const WRITTEN_AT = '2026-12-01T12:00:00Z';
export const OPENED_AT = '2026-12-01T12:01:00Z';
export const SHOP_KEY = 'the-key-of-the-sample-shop';

const PRELOAD = fileURLToPath(new URL('inside-node.cjs', import.meta.url));
const sampleSecret = (name) => createHash('sha256').update(`sample ${name}`).digest('hex');

export function environmentAt(time, serviceUrl) {
  return {
    NODE_OPTIONS: `--require ${JSON.stringify(PRELOAD)}`,
    CLOCK_START: time,
    SERVICE_PORT: new URL(serviceUrl).port,
    BYLAW_NODE_ID: 'sample',
    BYLAW_ALLOW_NET: '127.0.0.1/32',
    BYLAW_ENCRYPTION_KEY: sampleSecret('encryption'),
    BYLAW_SECRET_SIGNING: sampleSecret('signing'),
    BYLAW_SECRET_TOKEN: sampleSecret('token'),
    BYLAW_SECRET_DESK: `${serviceUrl}/desk`,
    BYLAW_SECRET_CHAT: `${serviceUrl}/chat`,
    BYLAW_SECRET_PAGER: `${serviceUrl}/pager`,
  };
}

export function action(id, actionType, fields = {}) {
  const address = { namespace: 'ops', tenant: 'acme', provider: 'chat' };
  return { id, ...address, actionType, payload: { text: id }, ...fields };
}

export function fromAlertmanager(status) {
  const labels = { alertname: 'NodeDown', severity: 'critical', instance: 'web-1' };
  return { groupKey: 'nodes', alerts: [{ status, labels, startsAt: '2026-12-01T11:55:00Z' }] };
}

/** Resolves to the decision. Only the key that asked for an approval can redeem it. */
export async function askForRefund(url) {
  const tool = { name: 'refund', args: { amount: 900 } };
  const response = await fetch(`${url}/v1/enforce`, {
    method: 'POST',
    headers: { authorization: `Bearer ${SHOP_KEY}`, 'content-type': 'application/json' },
    body: JSON.stringify({ orgId: 'acme', tool, reuseApproval: true }),
  });
  return (await response.json()).decision;
}
