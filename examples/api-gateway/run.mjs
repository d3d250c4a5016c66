import { randomUUID } from 'node:crypto';
import { runExample, until } from '../shared/example.mjs';
import { startOrders, startTokenServer } from './services.mjs';

const MASKED = { card: '[CREDIT_CARD]', ssn: '[SSN]' };

function callerWith(key, node) {
  return async (path, { token = 'reader', method = 'GET' } = {}) => {
    const response = await fetch(`${node.url}/gateway/orders${path}`, {
      method,
      headers: { 'x-api-key': key, authorization: `Bearer ${token}` },
      signal: AbortSignal.timeout(30_000),
    });
    return { status: response.status, headers: response.headers, body: await response.json() };
  };
}

async function showPolicies(example, { shop, v1, asked }) {
  const stranger = await shop('/orders/7', { token: 'unknown' });
  example.compare('An unknown token never reaches the API', [401, 0], [stranger.status, v1.length]);

  const order = { version: 'v1', ...MASKED };
  example.compare('The card number and the SSN are masked', order, (await shop('/orders/7')).body);
  example.compare('The API is not given the key', false, 'x-api-key' in v1[0].headers);
  const again = await shop('/orders/7');
  example.compare('The second answer comes from the cache', [order, 1], [again.body, v1.length]);
  example.compare('The token server was asked once for each token', ['unknown', 'reader'], asked);

  const refund = (path, token) => shop(path, { method: 'POST', token });
  const misspelt = await refund('/orders//7/REFUND/', 'reader');
  example.compare('A refund needs its scope, however it is spelt', 403, misspelt.status);
  const spike = [];
  for (const id of [1, 2, 3]) spike.push((await refund(`/orders/${id}/refund`, 'clerk')).status);
  example.compare('A spike of refunds is rate-limited', [200, 200, 429], spike);

  const { status, headers } = await shop('/crash');
  example.compare(
    'A failure gets the error policy',
    [503, '30'],
    [status, headers.get('retry-after')],
  );
}

async function showLifecycle(example, { shop, warehouse, node }) {
  const list = async (path) => (await example.stage.call(node, path)).items;
  const edit = (file, text, next) => example.edit(node, `policies/${file}`, text, next);

  await edit('orders.yaml', 'state: draft', 'state: published');
  example.compare(
    'Publishing v2 leaves the shop on v1',
    'v1',
    (await shop('/orders/8')).body.version,
  );
  example.compare('A pending subscription is refused', 403, (await warehouse('/orders/8')).status);

  await edit('consumers.yaml', 'plan: partner', 'plan: partner\napprovedBy: api-team');
  const [{ status, gatewayAcknowledged }] = await list('/v1/subscriptions?app=warehouse');
  example.compare('Once approved, it is active', ['active', true], [status, gatewayAcknowledged]);
  example.compare('It gets v2', { version: 'v2', ...MASKED }, (await warehouse('/orders/8')).body);

  await edit('orders.yaml', 'state: published', 'state: deprecated\n    retirementAt: 2999-01-01');
  const { headers } = await shop('/orders/8');
  const notice = [headers.has('deprecation'), headers.get('sunset')];
  example.compare('Deprecation adds its headers', [true, 'Tue, 01 Jan 2999 00:00:00 GMT'], notice);

  await edit('orders.yaml', '2999-01-01', new Date(Date.now() + 500).toISOString());
  await until(
    'v1 to retire',
    async () => (await list('/v1/apis'))[0].versions[0].state === 'retired',
  );
  example.compare('After its retirement time, v1 is gone', 410, (await shop('/orders/8')).status);

  const records = await until('the audit trail', async () => {
    const found = await list('/v1/audit?entityType=Subscription&entityId=warehouse-orders');
    return found.length > 1 && found.toReversed();
  });
  const history = records.map(({ payload: { after } }) => `${after.version} ${after.status}`);
  example.compare('The audit trail has the history', ['v2 pending_approval', 'v2 active'], history);
}

await runExample(import.meta.url, async (example) => {
  const secret = randomUUID();
  const v1 = await startOrders(example, 'v1');
  await startOrders(example, 'v2');
  const asked = await startTokenServer(example, secret);
  const keys = ['1', '2'].map((digit) => example.keyFor(`sha256:${digit.repeat(64)}`));
  const node = await example.start({ INTROSPECTION: secret });
  const [shop, warehouse] = keys.map((key) => callerWith(key, node));
  await showPolicies(example, { shop, v1, asked });
  await showLifecycle(example, { shop, warehouse, node });
});
