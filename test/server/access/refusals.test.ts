import { expect, onTestFinished, test, vi } from 'vitest';
import { TrustedProxies } from '../../../src/gateway/trusted-proxies.ts';
import { AccessRefusal, ANONYMOUS } from '../../../src/server/access/caller.ts';
import { RefusalLog } from '../../../src/server/access/refusals.ts';
import { apiKey, keyOf, withKey } from '../../support/keys.ts';
import { startServer } from '../../support/server.ts';

async function securityRecords(server) {
  await server.services.trail.flush();
  const { items } = (await server.get('/v1/audit?limit=1000')).body;
  return items
    .filter(({ action }) => action.startsWith('security.'))
    .sort((left, right) => left.sequence - right.sequence);
}

test('each sort of refusal is recorded, and no key is', async () => {
  const server = await startServer([
    apiKey('app', ['client'], { tenants: ['acme'] }),
    apiKey('old', ['client'], { expiresAt: '2001-01-01' }),
  ]);
  await server.get('/v1/node', { headers: { authorization: undefined } });
  await server.get(`/${keyOf('nobody')}`, withKey('nobody'));
  await server.enforce({}, withKey('old'));
  await server.get(`/v1/policies?key=${keyOf('app')}`, withKey('app'));
  await server.enforce({ orgId: 'g'.repeat(1000) }, withKey('app'));
  const records = await securityRecords(server);
  expect(records.map(({ action, actorId, entityId }) => [action, actorId, entityId])).toEqual([
    ['security.key_missing', 'anonymous', 'GET /v1/node'],
    ['security.key_invalid', 'anonymous', 'GET (no route)'],
    ['security.key_expired', 'old', 'POST /v1/enforce'],
    ['security.role_denied', 'app', 'GET /v1/policies'],
    ['security.tenant_denied', 'app', 'POST /v1/enforce'],
  ]);
  expect(records[4].payload).toEqual({ address: '127.0.0.1', requestedTenant: 'g'.repeat(200) });
  expect(JSON.stringify(records)).not.toContain(keyOf(''));
});

test('repeats are summed up when the minute is over', async () => {
  let now = Date.now();
  const server = await startServer([apiKey('app', ['client'])], { clock: () => now });
  for (let count = 0; count < 4; count++) await server.get('/v1/node', withKey('app'));
  now += 60_000;
  await server.get('/v1/node', withKey('app'));
  expect(await securityRecords(server)).toMatchObject([
    { action: 'security.role_denied' },
    { action: 'security.refusals_summarized', payload: { count: 3, byKey: { app: 3 } } },
    { action: 'security.role_denied' },
  ]);
});

test('many anonymous callers cost six records a minute, and do not crowd out a known key', () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const events = [];
  const trail = { recordLater: (event) => events.push(event) };
  const log = new RefusalLog({
    nodeId: 'n',
    clock: Date.now,
    trail,
    proxies: new TrustedProxies(),
  });
  const refuse = (reason, caller, ip) =>
    log.record(new AccessRefusal(reason, ''), {
      caller,
      raw: { socket: { remoteAddress: ip }, headers: {} },
      method: 'GET',
      routeOptions: {},
    });
  for (let peer = 0; peer < 1000; peer++) refuse('key_invalid', ANONYMOUS, `peer-${peer}`);
  refuse('role', { actor: { id: 'app', type: 'api_key' } }, 'peer-0');
  vi.advanceTimersByTime(120_000);
  expect(events.map(({ actor }) => actor.id)).toEqual([...Array(5).fill('anonymous'), 'app', 'n']);
  expect(events.at(-1).payload).toMatchObject({ byAction: { 'security.key_invalid': 995 } });
});
