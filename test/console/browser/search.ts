import { expect } from 'vitest';
import { accessibilityFaults, browserTest, open } from '../../support/browser.ts';
import { apiKey, keyOf, withKey } from '../../support/keys.ts';
import { chain, onWord } from '../../support/moderation.ts';
import { inTime } from '../../support/node.ts';
import { policy } from '../../support/project.ts';
import { startServer } from '../../support/server.ts';

const DOCUMENTS = [
  policy('cap', { when: 'cost > 1.0' }),
  ...['abuse', 'loose', 'spam'].map((name) => onWord(name)),
  chain('posts', ['spam', 'abuse']),
  apiKey('app', ['client']),
  apiKey('acme', ['auditor'], { tenants: ['acme'] }),
];

const shows = (page, text) => inTime(() => page.innerText('main')).toMatch(text);
const rowCount = (page) => inTime(() => page.locator('tbody tr').count());
const failWith = (page, pattern) =>
  page.route(pattern, (route) => route.fulfill({ status: 502, body: '' }));

browserTest('Audit and Live filter by policy and by user, from the address', async () => {
  const node = await startServer(DOCUMENTS);
  for (const [cost, user] of [
    [2, 'user-1'],
    [2, 'user-2'],
    [0, 'user-1'],
  ]) {
    const asUser = withKey('app', { 'x-actor-id': user });
    await node.post('/v1/enforce', { cost, input: 'cap', orgId: 'acme' }, asUser);
  }
  const page = await open(node, '/audit?policy=cap&onBehalfOf=user-1', { key: keyOf('acme') });
  await rowCount(page).toBe(1);
  await page.getByLabel('On behalf of').fill('');
  await page.keyboard.press('Enter');
  await rowCount(page).toBe(2);
  expect(new URL(page.url()).search).toBe('?policy=cap');
  await page.getByLabel('Policy', { exact: true }).fill('idle');
  await page.keyboard.press('Enter');
  await shows(page, 'No record matches');
  await page.getByLabel('Tenant').fill('globex');
  await page.keyboard.press('Enter');
  await shows(page, 'Your key does not reach this');

  await page.goto(`${node.url}/console/live?policy=cap`);
  await shows(page, '2 records received');
  await page.getByLabel('On behalf of').fill('user-2');
  await shows(page, '1 record received');
  expect(new URL(page.url()).search).toBe('?policy=cap&onBehalfOf=user-2');
  await page.getByLabel('Policy', { exact: true }).fill('idle');
  await shows(page, 'No record matches yet');
  await failWith(page, '**/v1/streams/**');
  await page.getByLabel('Policy', { exact: true }).fill('other');
  await shows(page, 'Reconnecting');
});

browserTest('the Flow view has a chain in its own order, and where its runs stop', async () => {
  const node = await startServer(DOCUMENTS);
  for (const content of ['abuse', 'fine']) {
    await node.post('/v1/moderations?wait=true', { content, chain: 'posts' });
  }
  const page = await open(node, '/policies?view=flow');
  await shows(page, /posts.*1\s+spam.*2\s+abuse.*In no chain.*–\s+loose/s);
  const stops = page.getByRole('link', { name: 'Stopped 1 of 2 runs' });
  await stops.waitFor();
  expect(await accessibilityFaults(page)).toEqual([]);
  await stops.click();
  await rowCount(page).toBe(1);

  await failWith(page, '**/v1/insights/**');
  await page.goBack();
  await shows(page, /Could not count where runs stop.*1\s+spam/s);
  expect(await page.innerText('main')).not.toContain('0 runs');
  await failWith(page, '**/v1/chains*');
  await page.reload();
  await shows(page, 'Could not load the chains');
});
