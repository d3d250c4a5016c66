// Every page when it is empty, refused and failed. The files in browser/ have the pages with data.

import { afterAll, describe, expect } from 'vitest';
import { browserTest, closeBrowser, open } from '../support/browser.ts';
import { apiKey, keyOf } from '../support/keys.ts';
import { inTime } from '../support/node.ts';
import { sharedServer } from '../support/shared-server.ts';

afterAll(closeBrowser);

const serverWith = sharedServer();
const withRoles = (roles) => [apiKey('staff', roles)];
const shows = (page, text) => inTime(() => page.innerText('main')).toMatch(text);

/** The address, the route behind it, a role that opens it, and its words when it is empty. */
const VIEWS = [
  ['/fleet', 'fleet', 'auditor', 'No releases'],
  ['/live', 'streams', 'auditor', 'Nothing yet'],
  ['/insights', 'insights/decisions', 'auditor', 'No decisions in this range'],
  ['/insights?range=week', 'insights/policies', 'auditor', 'No shadow policies'],
  ['/insights?range=month', 'insights/spend', 'auditor', 'Nothing was spent'],
  ['/policies', 'policies', 'auditor', 'No policies yet'],
  ['/approvals', 'approvals', 'approver', 'Nothing is waiting'],
  ['/audit?action=decision.enforce', 'audit', 'auditor', 'No record matches'],
  ['/delivery?view=providers', 'providers', 'auditor', 'No providers'],
  ['/delivery?view=runs', 'workflows', 'auditor', 'No workflow has run'],
  ['/delivery?view=events', 'events', 'auditor', 'No events'],
  ['/delivery?view=groups', 'groups', 'auditor', 'No groups'],
  ['/delivery?view=dead-letters', 'dead-letters', 'auditor', 'No dead letters'],
  ['/portal', 'apis', 'client', 'No APIs are published'],
  ['/portal?view=subscriptions', 'subscriptions', 'client', 'No subscriptions'],
];

const otherThan = (role) => (role === 'approver' ? 'client' : 'approver');

async function cutOff(page, route) {
  await page.route(
    ({ pathname }) => pathname.startsWith(`/v1/${route}`),
    (call) => call.abort(),
  );
  await page.reload();
}

describe.each(VIEWS)('%s', (path, route, role, whenEmpty) => {
  browserTest(
    'says that it is empty, has failed or is refused, and never the wrong one',
    async () => {
      const server = await serverWith(withRoles([role]));
      const page = await open(server, path, { key: keyOf('staff') });
      await shows(page, whenEmpty);

      await cutOff(page, route);
      await shows(page, 'The node did not answer');
      expect(await page.innerText('main')).not.toContain(whenEmpty);
      await page.unrouteAll();
      // A page that refreshes may have mended itself, and have no button left.
      await page.evaluate(`document.querySelector('main [role=alert] button')?.click()`);
      await shows(page, whenEmpty);

      await server.swap(withRoles([otherThan(role)]));
      await page.reload();
      await shows(page, new RegExp(`Your key does not reach this.*needs the role.*${role}`, 's'));
      expect(await page.innerText('main')).not.toContain(whenEmpty);
    },
  );
});

browserTest('/playground says that it is empty, has failed or is refused', async () => {
  const server = await serverWith(withRoles(['client']));
  const page = await open(server, '/playground', { key: keyOf('staff') });
  await shows(page, 'Nothing decided yet');
  await cutOff(page, 'enforce');
  await page.getByRole('button', { name: 'Decide', exact: true }).click();
  await shows(page, /The request was not decided\s+The node did not answer/);
  await server.swap(withRoles(['auditor']));
  await page.reload();
  await shows(page, /Your key does not reach this.*needs the role client/s);
});
