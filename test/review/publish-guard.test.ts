import { rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { rollBack } from '../../src/release/rollout.ts';
import { createPublishGuard } from '../../src/review/publish-guard.ts';
import { apiVersion, orders, subscriptionTo } from '../support/catalog.ts';
import { apiKey } from '../support/keys.ts';
import { snapshotOf } from '../support/project.ts';
import { keyPair, testRegistry } from '../support/registry.ts';

const KEY = apiKey('shop', undefined);
const catalog = (state, version = 'v1') =>
  snapshotOf([
    KEY,
    orders(apiVersion('v1', { state }), apiVersion('v2')),
    subscriptionTo(version, { name: 'shop' }),
  ]);

async function channel() {
  const site = await testRegistry();
  const [live, retired] = [await catalog('published'), await catalog('retired')];
  const publish = async (snapshot, { allowForbidden = false, reason = '', ...request } = {}) =>
    site.publish(snapshot, {
      ...request,
      guard: createPublishGuard(snapshot, { allowForbidden, reason }),
    });
  await publish(live);
  return { ...site, live, retired, publish };
}

test('refuses a broken lock or lifecycle under any key, unless told why', async () => {
  const { publish, retired, registry } = await channel();
  await publish(retired);
  const broken = await catalog('published', 'v2');
  const found = [/Api orders moves v1 back from retired/, /Subscription shop is locked to/];
  for (const request of [{}, { canaryPercent: 5 }, { key: (await keyPair()).key }]) {
    const { code, message } = await publish(broken, request).catch((error) => error);
    expect(code).toBe('CHANGE_FORBIDDEN');
    for (const sentence of found) expect(message).toMatch(sentence);
  }
  await expect(publish(broken, { allowForbidden: true })).rejects.toThrow('needs a reason');
  expect(await registry.sequences('production')).toEqual([1, 2]);
  const { warnings } = await publish(broken, { allowForbidden: true, reason: 'Outage' });
  expect(warnings.toSorted()).toEqual(found.map((sentence) => expect.stringMatching(sentence)));
});

test('holds up neither the end of a canary, a rollback nor a repair', async () => {
  const { publish, live, retired, registry, key, snapshotFile } = await channel();
  const warningsOf = async (...args) => (await publish(...args)).warnings;
  await publish(retired, { canaryPercent: 5 });
  expect(await warningsOf(live)).toEqual([
    `this ends the canary of ${retired.id}; next time, promote it or roll it back first`,
  ]);

  await publish(retired);
  const provenance = { commit: null, dirty: false, actor: null };
  await rollBack({ registry, key, channel: 'production', provenance });
  expect((await publish(live)).outcome).toBe('unchanged');
  expect(await warningsOf(retired)).toEqual([
    'this brings back what sequence 5 rolled back: Api/orders; roll back if that was not meant',
  ]);

  rmSync(snapshotFile(retired.id));
  expect(await warningsOf(live)).toEqual([expect.stringContaining('locks were not checked')]);
});
