import { expect, test } from 'vitest';
import { writeHeartbeat } from '../../../src/runtime/fleet/heartbeat-rows.ts';
import { apiVersion, orders, subscriptionTo } from '../../support/catalog.ts';
import { apiKey, withKey } from '../../support/keys.ts';
import { policy, settings } from '../../support/project.ts';
import { startServer } from '../../support/server.ts';

const shop = apiKey('shop', ['client']);

test('lists the states of the moment, and shows a consumer only what is for it', async () => {
  let now = Date.parse('2030-01-01');
  const node = await startServer(
    [
      settings({ repository: { url: 'https://github.com/acme/policies.git/' } }),
      orders(
        apiVersion('v1', { deprecatedAt: '2031-01-01' }),
        apiVersion('v2', { state: 'draft' }),
      ),
      ...[shop, subscriptionTo('v1'), apiKey('till', undefined)],
      subscriptionTo('v1', { name: 'till', app: 'till', key: 'till', suspended: true }),
    ],
    { clock: () => now },
  );
  const items = async (path, options = {}) => (await node.get(path, options)).body.items;
  expect((await node.get('/v1/apis')).body).toMatchObject({
    repository: { url: 'https://github.com/acme/policies', branch: 'main', folder: 'policies' },
    items: [
      { versions: [{ state: 'published', upstream: expect.any(String) }, { state: 'draft' }] },
    ],
  });

  now = Date.parse('2031-01-01');
  const [{ versions }] = await items('/v1/apis', withKey('shop'));
  expect(versions).toMatchObject([{ state: 'deprecated', plans: [{ name: 'free' }] }]);
  expect(versions[0]).not.toHaveProperty('upstream');
  expect(await items('/v1/subscriptions', withKey('shop'))).toMatchObject([
    { name: 'shop-v1', status: 'active', versionState: 'deprecated', gatewayAcknowledged: true },
  ]);
  expect(await items('/v1/subscriptions?status=suspended')).toMatchObject([{ name: 'till' }]);
  expect((await node.get('/v1/subscriptions?limit=1')).body.next).toBe('shop-v1');
  expect(await items('/v1/subscriptions?cursor=shop-v1')).toMatchObject([{ name: 'till' }]);
  expect((await node.get('/v1/apis', withKey('till'))).status).toBe(403);
});

test('a subscription is acknowledged when the last live node has it as it stands', async () => {
  const api = orders(apiVersion('v1'));
  const subscribed = [api, shop, subscriptionTo('v1')];
  const one = await startServer(subscribed, { nodeId: 'one' });
  const two = await startServer([api, shop], { nodeId: 'two', dataFolder: one.dataFolder });
  const isAcknowledged = async () =>
    (await one.get('/v1/subscriptions')).body.items[0].gatewayAcknowledged;
  const withTwoOn = async (documents) => {
    await two.swap(documents);
    await two.services.fleet.beat();
    return isAcknowledged();
  };

  expect(await withTwoOn([api, shop])).toBe(false);
  expect(await withTwoOn([api, shop, subscriptionTo('v1', { suspended: true })])).toBe(false);
  const draft = orders(apiVersion('v1', { state: 'draft' }));
  expect(await withTwoOn([draft, shop, subscriptionTo('v1')])).toBe(false);
  const otherKey = apiKey('old', ['client'], { name: 'shop' });
  expect(await withTwoOn([api, otherKey, subscriptionTo('v1')])).toBe(false);
  const withV2 = orders(apiVersion('v1'), apiVersion('v2'));
  expect(await withTwoOn([withV2, shop, subscriptionTo('v1'), policy('other')])).toBe(true);

  const { store } = one.services;
  for (const appliedSnapshotId of [null, `sha256:${'0'.repeat(64)}`]) {
    await writeHeartbeat(store, 'third', {
      ...one.source.status(),
      id: 'three',
      appliedSnapshotId,
    });
    expect(await isAcknowledged()).toBe(false);
  }
  const longAgo = { seen_at: Date.now() - 60_000 };
  await store.db.updateTable('fleet_nodes').set(longAgo).where('id', '=', 'three').execute();
  expect(await isAcknowledged()).toBe(true);
});
