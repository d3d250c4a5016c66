import { browserTest, open } from '../../support/browser.ts';
import { apiKey, keyOf } from '../../support/keys.ts';
import { inTime } from '../../support/node.ts';
import { policy } from '../../support/project.ts';
import { startServer } from '../../support/server.ts';

const shows = (page, text) => inTime(() => page.innerText('main')).toMatch(text);
const press = (page, text) => page.click(`main button:has-text("${text}")`);
const visit = (page, name) => page.click(`nav a[href="/console/${name}"]`);

browserTest('a node with no snapshot, or out of reach, is explained and tried again', async () => {
  const server = await startServer([]);
  const page = await open(server, '/portal');
  await shows(page, /Could not load the APIs\s+This node has no snapshot to serve/);
  await server.swap([policy('cap', { when: 'cost > 1.0' })]);
  await press(page, 'Try again');
  await shows(page, 'No APIs are published');

  await visit(page, 'audit');
  await shows(page, 'Policy cap');
  await page.route('**/v1/**', (route) => route.abort());
  await press(page, 'Search');
  await shows(page, /Could not refresh the records\s+The node did not answer.*Policy cap/s);
  await page.unrouteAll();
  for (const [status, text] of [
    [502, 'The node, or a proxy before it, answered 502'],
    [200, 'The answer is cut off, or is not from a node'],
  ]) {
    await page.route('**/v1/**', (route) => route.fulfill({ status, body: '<h1>Proxy</h1>' }));
    await press(page, 'Try again');
    await shows(page, text);
  }
});

browserTest(
  'a key that loses its role is told so, and one that is revoked is signed out',
  async () => {
    const withRoles = (roles) => [policy('all'), apiKey('staff', roles)];
    const server = await startServer(withRoles(['client', 'approver']));
    const page = await open(server, '/portal', { key: keyOf('staff') });
    await shows(page, 'No APIs are published');
    // So that the page goes on believing in the old roles, however slow the machine is.
    await page.route('**/v1/whoami', () => {});
    await server.swap(withRoles(['client']));
    await visit(page, 'approvals');
    await shows(page, /Your key does not reach this.*approver/s);
    await server.swap([policy('all')]);
    await visit(page, 'portal');
    await shows(page, /You were signed out\s+The key is not valid/);
  },
);
