import { expect } from 'vitest';
import { browserTest, open, rowsOf } from '../../support/browser.ts';
import { MARKUP, startWithInsights } from '../../support/insights-node.ts';
import { inTime } from '../../support/node.ts';

browserTest('insights give the figures of a range, and each link finds its records', async () => {
  const page = await open(await startWithInsights(), '/insights');
  const rows = (name) => inTime(() => rowsOf(page, name));
  const follow = async (table, row, figure, records) => {
    const line = page.locator(`table[aria-label="${table}"] tr`, { hasText: row });
    await line.getByRole('link', { name: figure, exact: true }).click();
    await rows('Records').toEqual(records.map((text) => expect.stringContaining(text)));
    await page.goBack();
  };
  const totals = inTime(() => page.locator('.insights-totals strong').allTextContents());
  await totals.toEqual(['8', '4', '1', '0', '0', '3']);
  await rows('Busiest policies').toContain('cost-cap | 2 | 0 | 1 | 0');
  await rows('Idle policies').toEqual(['budget | No match', 'never | No match']);
  await rows('Spend by agent').toEqual([
    'migrator | 1 | 60.00',
    'support | 1 | 9.00',
    `${MARKUP} | 1 | 1.00`,
  ]);
  // The budget counts only the large model, so it has used less than its tenant spent.
  await rows('Spend by tenant').toContain('acme | 2 | 10.00');
  await rows('Budgets').toEqual([
    'budget | tenant acme | 10.00 per 30d | 9.00 (90%) Nearly used up | in 29 days',
  ]);
  await rows('Exceptions about to expire').toEqual([
    'migration | in 3 days | cost-cap excepted 1 in all | A test',
  ]);
  expect(await page.locator('main img, main b').count()).toBe(0);

  await follow('Busiest policies', 'cost-cap', '2', ['globex', 'acme']);
  await follow('Shadow policies', 'no-shell', '1', ['allow']);
  await page.getByRole('button', { name: /^Blocked 3/ }).click();
  await follow('Blocked', 'Notifications', '1', ['suppressed']);

  await page.getByRole('button', { name: 'Week' }).click();
  await page.getByLabel('Tenant', { exact: true }).fill('acme');
  await page.keyboard.press('Enter');
  await rows('Spend by tenant').toEqual(['acme | 3 | 13.00']);
  expect(new URL(page.url()).search).toBe('?range=week&tenant=acme');
  await follow('Busiest policies', 'cost-cap', '1', ['acme']);
});
