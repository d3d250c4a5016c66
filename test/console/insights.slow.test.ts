import { afterAll, expect } from 'vitest';
import {
  accessibilityFaults,
  browserTest,
  closeBrowser,
  open,
  rowsOf,
} from '../support/browser.ts';
import { startWithInsights } from '../support/insights-node.ts';
import { keyOf } from '../support/keys.ts';
import { inTime } from '../support/node.ts';
import { policy, settings } from '../support/project.ts';
import { startServer } from '../support/server.ts';

afterAll(closeBrowser);

const rows = (page, label) => inTime(() => rowsOf(page, label));
const card = (page, title) => page.locator(`section:has(h2:text-is("${title}"))`);
const shows = (within, text) => inTime(() => within.innerText()).toMatch(text);
const picture = (page) => page.evaluate('document.querySelector("canvas").toDataURL()');

browserTest('the page is accessible in both themes, and fits a phone', async () => {
  const page = await open(await startWithInsights(), '/insights?range=week');
  for (const label of ['Budgets', 'Shadow policies', 'Exceptions about to expire']) {
    await rows(page, label).not.toEqual([]);
  }
  await card(page, 'Decisions').getByText('Show as a table').click();
  const pictures = new Set();
  for (const theme of ['light', 'dark']) {
    await page.getByLabel('Theme').selectOption(theme);
    expect(await accessibilityFaults(page), theme).toEqual([]);
    pictures.add(await picture(page));
  }
  expect(pictures.size).toBe(2);
  await page.setViewportSize({ width: 360, height: 800 });
  await inTime(() => page.evaluate('document.documentElement.scrollWidth')).toBe(360);
  expect(await accessibilityFaults(page)).toEqual([]);
  await page.setViewportSize({ width: 1280, height: 800 });
});

browserTest('the chart and its table tell a quiet day from one that was not counted', async () => {
  const page = await open(await startWithInsights(), '/insights?range=week');
  const figures = async () =>
    (await rowsOf(page, 'Decisions over time')).map((row) => row.split(' | ').slice(5).join(' '));
  await inTime(figures).toEqual([
    ...Array(3).fill('Not counted '),
    expect.stringMatching(/^1 Snapshot [0-9a-f]{12}/),
    ...['0 ', '0 ', '4 '],
  ]);
  await shows(page.locator('main'), 'they cover only a part of this range');

  const whole = await picture(page);
  await page.getByRole('button', { name: 'Allowed', exact: true }).click();
  await inTime(() => picture(page)).not.toBe(whole);
  const plot = card(page, 'Decisions').locator('.u-over');
  const position = { x: (await plot.boundingBox()).width - 20, y: 100 };
  await plot.hover({ position });
  await shows(page.locator('.chart-tip'), /Blocked\s+3/);
  await plot.click({ position });
  await shows(page.locator('dialog'), /Agent calls\s+block\s+2/);
});

browserTest('a shadow policy is ready after enough traffic, until it changes', async () => {
  const node = await startWithInsights();
  const page = await open(node, '/insights');
  const verdicts = async () =>
    (await rowsOf(page, 'Shadow policies')).map((row) => row.split(' | ', 3).join(': '));
  const faulty = expect.stringContaining('needs-team: Not ready It faulted');
  await inTime(verdicts).toEqual([
    'no-shell: Not ready Too little traffic: blocked 1 of 5 (20%)',
    faulty,
  ]);
  for (let round = 0; round < 20; round++) {
    await Promise.all(Array.from({ length: 50 }, () => node.call('acme', 'support', 0)));
  }
  await node.save();
  await page.reload();
  await inTime(verdicts).toEqual([
    'no-shell: Ready to enforce: blocked 1 of 1,005 (<0.1%)',
    faulty,
  ]);
  await page.goto(`${page.url()}?tenant=acme`);
  await inTime(verdicts).toContainEqual(expect.stringContaining('Ready for the tenants shown'));

  await node.swap([policy('no-shell', { when: '"bash" in tools', mode: 'shadow' })]);
  await page.reload();
  await inTime(verdicts).toEqual([expect.stringContaining('Added or changed in this range')]);
});

browserTest('a thousand idle policies take a few rows, and can be searched', async () => {
  const names = Array.from({ length: 1000 }, (_, n) => `rule-${n}`);
  const page = await open(await startServer(names.map((name) => policy(name))), '/insights');
  await shows(card(page, 'Idle policies'), '1,000 of 1,000 never matched');
  await rows(page, 'Idle policies').toHaveLength(6);
  await page.getByPlaceholder('Find a policy').fill('rule-987');
  await rows(page, 'Idle policies').toEqual(['rule-987 | No traffic of its kind']);
});

browserTest('a section that fails says so, and leaves the others standing', async () => {
  const page = await open(await startWithInsights(), '/insights');
  const sections = {
    'insights/decisions': ['Decisions'],
    'insights/policies': ['Busiest policies', 'Idle policies', 'Shadow policies'],
    'insights/spend': ['Spend', 'Budgets'],
    exceptions: ['Exceptions about to expire'],
  };
  const titles = (test) => inTime(() => page.locator(`section${test} h2`).allTextContents());
  for (const [route, failed] of Object.entries(sections)) {
    await page.route(`**/v1/${route}*`, (call) => call.fulfill({ status: 502 }));
    await page.reload();
    await titles(':has([role=alert])').toEqual(failed);
    await titles(':not(:has(table))').toEqual(failed);
    expect(await page.locator('main .state').count()).toBe(0);
    await page.unrouteAll();
  }
  await page.getByRole('button', { name: 'Try again' }).click();
  await rows(page, 'Exceptions about to expire').toHaveLength(1);
});

browserTest("a tenant's key gets its own figures, and is told what it may not see", async () => {
  const page = await open(await startWithInsights(), '/insights', { key: keyOf('acme-audit') });
  await rows(page, 'Spend by tenant').toEqual(['acme | 2 | 10.00']);
  await rows(page, 'Busiest policies').toContain('cost-cap | 1 | 0 | 0');
  await shows(card(page, 'Exceptions about to expire'), 'is limited to acme');
  expect(await page.innerText('main')).not.toMatch(/globex|migrat/);
  expect(await page.locator('main a[href*="/policies"]').count()).toBe(0);

  await page.goto(`${page.url()}?tenant=globex`);
  for (const title of ['Decisions', 'Busiest policies', 'Spend']) {
    await shows(card(page, title), 'Your key does not reach this');
  }
});

browserTest('a budget names whose counter it shows, or says that it cannot', async () => {
  const budget = (name, key) =>
    policy(name, {
      when: 'model == "free"',
      check: { type: 'spend', limit: 4, window: '9d', key },
    });
  const node = await startWithInsights([
    budget('by-tenant', undefined),
    budget('by-all', '"all"'),
    budget('by-user', 'metadata.user'),
  ]);
  await node.call(undefined, 'support', 4, { model: 'free', metadata: { user: 'u1' } });
  await node.save();
  const page = await open(node, '/insights');
  const owners = async () =>
    (await rowsOf(page, 'Budgets')).map((row) => row.split(' | ', 4).join(': ')).sort();
  await inTime(owners).toEqual([
    expect.stringMatching(/^budget/),
    'by-all: Everyone: 4.00 per 9d: 4.00 (100%) Used up',
    'by-tenant: Calls with no tenant: 4.00 per 9d: 4.00 (100%) Used up',
    'by-user: Each metadata.user: 4.00 per 9d: Unknown: its counters cannot be listed here',
  ]);
});

browserTest('with the trail off, the figures stay and link to nothing', async () => {
  const node = await startWithInsights([settings({ audit: { decisions: 'off' } })]);
  const page = await open(node, '/insights');
  await shows(page.locator('main'), 'Decisions are counted, but not recorded');
  await rows(page, 'Busiest policies').toContain('cost-cap | 2 | 0 | 1 | 0');
  await rows(page, 'Spend by tenant').toHaveLength(2);
  expect(await page.locator('main a[href*="/audit"]').count()).toBe(0);
});
