import { expect } from 'vitest';
import { browserTest, open } from '../../support/browser.ts';
import { consumerOf } from '../../support/gateway.ts';
import { inTime } from '../../support/node.ts';
import { EVERY_KIND, LARGE_ID, runPasted } from '../../support/playground.ts';
import { sharedServer } from '../../support/shared-server.ts';

const serverWith = sharedServer();
const press = (page, name) => page.getByRole('button', { name, exact: true }).click();
const shows = (page, selector, text) => inTime(() => page.innerText(selector)).toMatch(text);

browserTest('a gateway record opens in the playground, and is copied as a test', async () => {
  const server = await serverWith(EVERY_KIND);
  await consumerOf(server.url).send('/orders/1', { method: 'DELETE' });
  const page = await open(server, '/audit?action=decision.gateway');
  await press(page, 'decision.gateway');
  await press(page, 'Open in playground');
  await shows(page, 'main', 'Not stored: body.');
  const editor = page.getByLabel('Request as JSON');
  const recorded = await editor.inputValue();
  await editor.fill(recorded.replace('"DELETE"', `"PUT", "body": {"id": ${LARGE_ID}}`));
  await press(page, 'Decide');
  await shows(page, '.playground-verdict', /Blocked\s+Because of that-body/);
  await press(page, 'Copy as a test');
  await shows(page, '.playground-test', 'Copied.');
  const yaml = await page.evaluate('navigator.clipboard.readText()');
  expect(yaml).toContain('violations: [that-body]');
  expect(await runPasted([yaml])).toBe(1);

  await press(page, 'Moderation');
  await editor.fill('{"content": "spam"}');
  await press(page, 'Decide');
  await shows(page, 'main', /Failure\s+Because of spam.*Not reached\s+unsure/s);
});

browserTest('an exception has a link, and a variable shows its size and readers', async () => {
  const page = await open(await serverWith(EVERY_KIND), '/policies?exception=trial');
  await shows(page, 'dialog', /expires in .*agentId == "trudy".*<b>On trial<\/b>.*frozen-agents/s);
  await page.keyboard.press('Escape');
  await shows(page, 'tbody', /trial.*lapsed.*expired/s);
  await press(page, 'Variables');
  await shows(page, 'tbody', /frozen\s+list of 2 items\s+frozen-agents/);
});
