// The playground, the definitions and the canary in each of their states, and in both themes.

import { afterAll, describe, expect } from 'vitest';
import { canaryRankOf } from '../../src/release/canary.ts';
import { RegistrySource } from '../../src/runtime/snapshots/registry-source.ts';
import { accessibilityFaults, browserTest, closeBrowser, open } from '../support/browser.ts';
import { databaseUrlFor } from '../support/databases.ts';
import { consumerOf } from '../support/gateway.ts';
import { apiKey, keyOf } from '../support/keys.ts';
import { inTime } from '../support/node.ts';
import { AWKWARD, EVERY_KIND, LARGE_ID, runPasted } from '../support/playground.ts';
import { policy, scratchFolder, settings, snapshotOf } from '../support/project.ts';
import { testRegistry } from '../support/registry.ts';
import { startServer } from '../support/server.ts';
import { sharedServer } from '../support/shared-server.ts';

afterAll(closeBrowser);

const serverWith = sharedServer();
const press = (page, name) => page.getByRole('button', { name, exact: true }).first().click();
const shows = (page, text, part = 'main') => inTime(() => page.innerText(part)).toMatch(text);
const cutOff = (page, path) =>
  page.route(
    ({ pathname }) => pathname === `/v1/${path}`,
    (call) => call.abort(),
  );

async function expectAccessible(page) {
  for (const colorScheme of ['dark', 'light']) {
    await page.emulateMedia({ colorScheme });
    expect(await accessibilityFaults(page), colorScheme).toEqual([]);
  }
}

const DATA = `{"id": ${LARGE_ID}, "text": ${JSON.stringify(AWKWARD)}}`;
const sendTo = (path, body) => (server) => server.post(`/v1/${path}`, body);

describe.each([
  {
    kind: 'Agent call',
    action: 'enforce',
    route: 'enforce',
    send: sendTo('enforce', `{"agentId": "mallory", "metadata": ${DATA}}`),
    verdict: /Blocked\s+Because of frozen-agents/,
  },
  {
    kind: 'Tool call',
    action: 'enforce',
    route: 'enforce',
    send: sendTo('enforce', `{"tool": {"name": "refund", "args": ${DATA}}}`),
    verdict: /Blocked\s+Because of that-order/,
  },
  {
    kind: 'Notification',
    action: 'dispatch',
    route: 'dispatch',
    send: sendTo(
      'dispatch',
      `{"namespace": "a", "tenant": "b", "provider": "journal", "actionType": "c", "payload": ${DATA}}`,
    ),
    verdict: /Suppressed\s+Because of that-payload/,
  },
  {
    kind: 'Gateway',
    action: 'gateway',
    route: 'gateway/dry-run',
    send: ({ url }) =>
      consumerOf(url).send(`/a?id=${LARGE_ID}&q=${encodeURIComponent(AWKWARD)}`, {
        method: 'DELETE',
      }),
    verdict: /Blocked\s+Because of no-deletes/,
  },
  {
    kind: 'Moderation',
    action: 'moderate',
    route: 'moderations',
    send: sendTo('moderations?wait=true', `{"content": "spam", "metadata": ${DATA}}`),
    verdict: /Failure\s+Because of spam/,
  },
])('$kind', ({ kind, action, route, send, verdict }) => {
  browserTest('has a record that is copied as a test, and opens in the playground', async () => {
    const server = await serverWith(EVERY_KIND);
    await send(server);
    await server.services.trail.writer.flush();
    const page = await open(server, `/audit?action=decision.${action}`);
    const copy = async () => {
      await press(page, 'Copy as a test');
      await shows(page, 'Copied.', '.playground-test');
      expect(await page.getByText('does not end as').count()).toBe(0);
      return page.evaluate('navigator.clipboard.readText()');
    };
    await press(page, `decision.${action}`);
    const fromRecord = await copy();
    await press(page, 'Open in playground');
    await shows(page, kind, 'main .tabs [aria-pressed=true]');
    await press(page, 'Decide');
    await shows(page, verdict);
    const yamls = [fromRecord, await copy()];
    for (const yaml of yamls) expect(yaml).toContain(LARGE_ID);
    expect(await runPasted(yamls)).toBe(2);
    await expectAccessible(page);
  });

  browserTest('starts empty, decides each example, and says when it has failed', async () => {
    const page = await open(await serverWith(EVERY_KIND), '/playground');
    await press(page, kind);
    await shows(page, 'Nothing decided yet');
    await page.waitForLoadState('networkidle');
    for (const example of await page.locator('.playground-examples button').all()) {
      await example.click();
      const answered = page.waitForResponse((one) => one.url().includes(`/v1/${route}?`));
      await press(page, 'Decide');
      expect((await answered).status(), await example.innerText()).toBe(200);
    }
    await cutOff(page, 'test-cases');
    await press(page, 'Copy as a test');
    await shows(page, /The test was not written\s+The node did not answer/);
    await cutOff(page, route);
    await press(page, 'Decide');
    await shows(page, /The request was not decided\s+The node did not answer/);
  });
});

browserTest('a key with no subscription is refused a gateway request', async () => {
  const page = await open(await serverWith(EVERY_KIND), '/playground', { key: keyOf('stranger') });
  await press(page, 'Gateway');
  await press(page, 'Decide');
  await shows(page, /The request was not decided\s+The key has no subscription to orders/);
});

describe.each([
  ['schema', 'refund', /The arguments of the tool refund.*"amount"/s],
  ['variable', 'is_frozen', /frozen-agents.*agentId in variables.frozen/s],
  ['exception', 'lapsed', /expired .*that-order/s],
])('the %ss', (noun, name, detail) => {
  browserTest('are shown, or are empty, failed or refused', async () => {
    const server = await serverWith(EVERY_KIND);
    const page = await open(server, `/policies?${noun}=${name}`, { key: keyOf('watcher') });
    await shows(page, detail, 'dialog');
    await expectAccessible(page);
    await page.keyboard.press('Escape');
    await expectAccessible(page);
    await server.swap([apiKey('watcher', ['auditor'])]);
    await shows(page, `No ${noun}s`);
    await cutOff(page, `${noun}s`);
    await page.reload();
    await shows(page, `Could not load the ${noun}s`);
    await server.swap([apiKey('watcher', ['client'])]);
    await page.reload();
    await shows(page, 'Your key does not reach this');
  });
});

browserTest('a canary is absent, waiting, healthy, unknown and unhealthy', async () => {
  const [site, database] = [await testRegistry(), await databaseUrlFor('postgres')];
  const base = [settings({ audit: { decisions: 'off' } })];
  await site.publish(await snapshotOf(base));
  const ids = Array.from({ length: 20 }, (_, at) => `web-${at}`);
  const nodes = [];
  for (const inCanary of [true, false]) {
    const nodeId = ids.find((id) => canaryRankOf(id) < 50 === inCanary);
    const own = { nodeId, dataFolder: scratchFolder() };
    const follow = { registry: site.folder, trustFiles: [site.trustFile], channel: 'production' };
    const otherSource = new RegistrySource({ ...follow, ...own, pollMs: 1e6 });
    nodes.push(await startServer([], { ...own, otherSource, database }));
  }
  const onBoth = (act) => Promise.all(nodes.map(act));
  for (const node of nodes) node.services.fleet.start();
  const send = (agentId) =>
    onBoth((node) => Promise.all(Array.from({ length: 100 }, () => node.enforce({ agentId }))));
  const page = await open(nodes[0], '/fleet');
  await shows(page, 'One snapshot for all nodes');
  expect(await page.getByRole('heading', { name: 'Canary' }).count()).toBe(0);

  const snapshot = await snapshotOf([...base, policy('no-ops', { when: 'agentId == "ops"' })]);
  await site.publish(snapshot, { canaryPercent: 50 });
  await onBoth((node) => node.source.sync().then(() => node.services.fleet.beat()));
  await shows(page, /Too little is known.*the canary side has made 0 of 100 decisions/s);
  await send('web');
  await shows(page, 'The canary is healthy');
  await cutOff(page, 'fleet/canary/verdict');
  await shows(page, /The state of the canary is unknown\s+The node did not answer/);
  expect(await page.innerText('main')).not.toContain('healthy');
  await page.unrouteAll();
  await send('ops');
  await shows(page, /is unhealthy\s+blocks rose from 0% to 50% \(no-ops\).*200\s+100 \(50%\)/s);
  await expectAccessible(page);
});
