import { readFileSync, writeFileSync } from 'node:fs';
import { expect } from 'vitest';
import { accessibilityFaults, browserTest, open } from '../../support/browser.ts';
import { apiKey, keyOf } from '../../support/keys.ts';
import { inTime, startNode } from '../../support/node.ts';
import { policy, settings } from '../../support/project.ts';
import { snapshotNamed, testRegistry } from '../../support/registry.ts';
import { startServer } from '../../support/server.ts';

const MARKUP = '<img src=x onerror=alert(1)><b>bold</b>';
const pagesOf = (page) => page.getByRole('navigation').getByRole('link').allTextContents();
const rowsOf = (page) => page.getByRole('list', { name: 'Records' }).getByRole('button');
const press = (page, name) => page.getByRole('button', { name, exact: true }).click();

async function signIn(page, key) {
  await page.getByLabel('API key').fill(key);
  await page.keyboard.press('Enter');
}

browserTest('a key signs in, sees only what it may, and is signed out when revoked', async () => {
  const others = [policy('all'), apiKey('app', ['client'])];
  const server = await startServer([
    ...others,
    apiKey('acme-audit', ['auditor'], { tenants: ['acme'] }),
  ]);
  await server.enforce({ orgId: 'globex' });
  await server.enforce({ orgId: 'acme' });
  const page = await open(server, '/fleet', { key: null });

  await signIn(page, 'bylaw_wrong');
  await page.getByText('The key is not valid.').waitFor();
  await signIn(page, keyOf('app'));
  await page
    .getByText('This needs the role auditor or admin, and the key “app” has client.')
    .waitFor();
  expect(await pagesOf(page)).not.toContain('Live');
  await press(page, 'Sign out');
  expect(await page.evaluate('JSON.stringify([sessionStorage, localStorage])')).toBe('[{},{}]');

  await signIn(page, ` ${keyOf('acme-audit')} `);
  await page.getByText('the key “acme-audit” is limited to acme').waitFor();
  expect(await pagesOf(page)).not.toContain('Fleet');
  await page.getByLabel('Theme').selectOption('dark');
  await page.getByRole('link', { name: 'Live', exact: true }).click();
  await page.reload();
  await inTime(() => rowsOf(page).allTextContents()).toEqual([expect.stringContaining('acme')]);
  expect(await page.evaluate('getComputedStyle(document.body).colorScheme')).toBe('dark');

  await server.swap(others);
  await page.getByText('You were signed out').waitFor();
  expect(await page.evaluate('sessionStorage.length')).toBe(0);
});

browserTest('decisions arrive as text, with no gap over a lost connection or a pause', async () => {
  let http = null;
  const server = await startServer(
    [
      policy('cap', { when: 'cost > 1.0', message: MARKUP }),
      settings({ audit: { storePayload: true } }),
    ],
    {
      access: { kind: 'local' },
      extend: (app) => {
        http = app.server;
      },
    },
  );
  const page = await open(server, '/live', { key: null });
  const tenants = async () =>
    (await rowsOf(page).allTextContents()).map((text) => text.split(' ').at(-1));
  await page.getByText('Nothing yet').waitFor();

  await server.enforce({ cost: 2, input: MARKUP, orgId: 'first' });
  await rowsOf(page).click();
  const detail = page.getByRole('dialog');
  expect(await detail.textContent()).toContain(`Why it was blockedcapblock${MARKUP}`);
  expect(await detail.locator('pre').first().textContent()).toContain(MARKUP);
  expect(await page.locator('main img, main b').count()).toBe(0);
  await page.keyboard.press('Escape');

  // More than a fresh stream's tail, so only resuming can bring them all.
  await page.route('**/v1/streams/**', (route) => route.abort());
  http.closeAllConnections();
  await page.getByText('Reconnecting').waitFor();
  await Promise.all(Array.from({ length: 120 }, () => server.enforce({ orgId: 'missed' })));
  await page.unrouteAll();
  await page.getByText('121 records received').waitFor();

  await press(page, 'Pause');
  await server.enforce({ cost: 2, orgId: 'last' });
  await page.getByText('Paused, 1 new').waitFor();
  expect(await tenants()).not.toContain('last');
  await press(page, 'Resume');
  await inTime(tenants).toContain('last');
  await page.getByLabel('Outcome').fill('block');
  await inTime(tenants).toEqual(['last', 'first']);
  expect(await accessibilityFaults(page)).toEqual([]);
});

browserTest('drift appears with its cause, and clears after a reconcile', async () => {
  const registry = await testRegistry();
  await registry.publish(await snapshotNamed('first'));
  const node = await startNode([
    '--registry',
    registry.folder,
    '--trust',
    registry.trustFile,
    '--poll',
    '1h',
  ]);
  const page = await open(node);
  const rows = (name) => page.getByRole('table', { name }).getByRole('row').allTextContents();
  await page.getByRole('heading', { name: 'In sync' }).waitFor();

  const provenance = { commit: 'c0ffee'.padEnd(40, '0'), dirty: false, actor: 'deploy' };
  const second = await snapshotNamed('second');
  await registry.publish(second, { provenance, justification: MARKUP });
  const file = registry.snapshotFile(second.id);
  const whole = readFileSync(file);
  writeFileSync(file, 'damaged');
  const { lastSyncError } = (await node.post('/v1/node/reconcile', { reason: 'pull' })).body.node;
  await page.getByRole('heading', { name: 'Drift: 1 of 1 node is not in sync' }).waitFor();
  await page.getByRole('link', { name: 'Drift: 1 of 1' }).waitFor();
  expect((await rows('Nodes'))[1]).toContain(lastSyncError.slice(1));
  await inTime(async () => (await rows('Releases'))[1]).toContain(`c0ffee000000 deploy${MARKUP}`);
  expect(await accessibilityFaults(page)).toEqual([]);

  writeFileSync(file, whole);
  await press(page, 'Reconcile');
  await page.getByLabel('Reason').fill('restored the file');
  await press(page, 'Pull now');
  await press(page, 'Done');
  await page.getByRole('link', { name: 'Fleet in sync' }).waitFor();
  const [record] = (await node.get('/v1/audit?action=node.reconcile')).body.items;
  expect(record.payload.justification).toBe('restored the file');

  await node.kill();
  await page.getByRole('heading', { name: 'The state of the fleet is unknown' }).waitFor();
});
