import { expect } from 'vitest';
import { accessibilityFaults, browserTest, open } from '../../support/browser.ts';
import { apiKey, keyOf } from '../../support/keys.ts';
import { exception, policy, requestSchema } from '../../support/project.ts';
import { sharedServer } from '../../support/shared-server.ts';

const serverWith = sharedServer();
const MARKUP = '<img src=x onerror=alert(1)><b>too dear</b>';

const DOCUMENTS = [
  policy('budget', { check: { type: 'rate_limit', limit: 1, window: '1h' } }),
  policy('cost-cap', { when: { field: 'cost', gt: 1 }, message: MARKUP, category: 'security' }),
  policy('review', { prerequisites: ['cost-cap'], chainTrigger: 'any_violated', action: 'warn' }),
  policy('retired', { enabled: false }),
  policy('orphan', { prerequisites: ['retired'], mode: 'shadow' }),
  policy('quiet', {
    appliesTo: ['dispatch'],
    action: { type: 'deduplicate', window: '1h', key: 'action.tenant' },
  }),
  { apiVersion: 'bylaw/v1', kind: 'Provider', name: 'journal', type: 'log' },
];

const texts = (locator) => expect.poll(() => locator.allTextContents(), { timeout: 20_000 });
const button = (page, name) => page.getByRole('button', { name, exact: true });
const box = (page, name) => page.locator(`.graph-box[title="${name}"]`);

browserTest('policies are searched, read, and walked in the graph by keyboard', async () => {
  const page = await open(await serverWith(DOCUMENTS), '/policies');
  const cards = page.locator('article h2');
  await page.getByLabel('Search').fill('COST > 1');
  await texts(cards).toEqual(['cost-cap']);
  await texts(page.locator('article p')).toEqual([MARKUP]);
  await button(page, 'Clear filters').click();
  await page.getByLabel('Entry point').selectOption('dispatch');
  await texts(cards).toEqual(['quiet']);

  await button(page, 'quiet').click();
  expect(await page.getByRole('dialog').textContent()).toContain('key: action.tenant');
  await page.keyboard.press('Escape');
  await button(page, 'Clear filters').click();

  await button(page, 'Flow').click();
  const steps = page.getByRole('list', { name: 'enforce, pre' }).getByRole('listitem');
  await texts(steps.filter({ hasText: 'shadow' })).toEqual([
    expect.stringMatching(/orphan.*shadow.*fails open.*missing prerequisite/),
  ]);

  await button(page, 'Graph').click();
  await texts(page.locator('.graph text')).toEqual(['any violated', 'all passed']);
  expect(await box(page, 'retired').textContent()).toContain('missing');
  await box(page, 'review').press('ArrowLeft');
  await page.keyboard.press('Enter');
  const detail = page.getByRole('dialog', { name: 'cost-cap' });
  expect(await detail.textContent()).toContain(MARKUP);
  expect(await page.locator('img[src=x], b').count()).toBe(0);
  await button(detail, 'review').click();
  await page.getByRole('dialog', { name: 'review' }).press('Escape');
  await texts(page.locator('.graph-box:focus strong')).toEqual(['cost-cap']);
});

browserTest('a swap between two pages starts the listing again', async () => {
  const server = await serverWith(DOCUMENTS);
  const page = await open(server, '/policies');
  await page.locator('article').first().waitFor();
  let swapped: Promise<void> | undefined;
  await page.route('**/v1/policies?*', async (route) => {
    const url = route.request().url().replace('limit=1000', 'limit=2');
    if (url.includes('cursor')) swapped ??= server.swap(['a', 'b', 'c'].map((one) => policy(one)));
    await swapped;
    await route.continue({ url });
  });
  await page.reload();
  // An error would be shown first, though the next refresh would mend it.
  const first = page.locator('article h2, [role=alert]').first();
  expect(await first.textContent()).toBe('a');
  await texts(page.locator('article h2')).toEqual(['a', 'b', 'c']);
});

browserTest('the playground traces a request, and nothing is counted or recorded', async () => {
  const server = await serverWith(DOCUMENTS);
  const records = async () => (await server.get('/v1/audit')).body.items;
  const before = await records();
  const page = await open(server, '/playground');
  const editor = page.getByLabel('Request as JSON');
  const decide = async (text) => {
    await editor.fill(text);
    await editor.press('Control+Enter');
  };
  const verdict = page.locator('.playground-verdict');
  const problem = page.locator('.field-error');

  await decide('{"cost": 2,\n}');
  await texts(problem).toEqual([expect.stringMatching(/not JSON.*line 2/)]);
  await decide('{"cots": 2}');
  await texts(problem).toEqual([expect.stringMatching(/cots.*"cost"/)]);

  await decide('{"cost": 2}');
  await texts(verdict).toEqual(['BlockedBecause of cost-cap.']);
  expect(await box(page, 'cost-cap').textContent()).toMatch(/violated.*block/);
  expect(await box(page, 'orphan').textContent()).toMatch(/skipped.*prerequisite missing/);
  expect(await page.getByText(MARKUP, { exact: true }).count()).toBe(1);
  expect(await accessibilityFaults(page)).toEqual([]);
  await button(page, 'Findings').click();
  await texts(page.locator('.graph-box strong')).toEqual(['cost-cap', 'review']);

  await decide('{"cost": 0}');
  await texts(verdict).toEqual(['AllowedNo policy stopped it.']);
  await texts(box(page, 'review')).toEqual([expect.stringMatching(/skipped.*trigger not met/)]);

  await button(page, 'Notification').click();
  await button(page, 'Decide').click();
  await texts(verdict).toEqual([expect.stringContaining('Would be sent')]);
  await box(page, 'quiet').waitFor();

  expect(await records()).toEqual(before);
  // The one call an hour and the dedup key are both still free.
  expect([await server.decide({}), await server.decide({})]).toEqual(['allow', 'block']);
  const action = JSON.parse(await editor.inputValue());
  const { id, outcome } = (await server.post('/v1/dispatch', action)).body;
  expect(outcome).toBe('executed');

  await page.getByRole('link', { name: 'Audit' }).click();
  await button(page, 'decision.dispatch').click();
  await button(page, 'Open in playground').click();
  await button(page, 'Decide').click();
  // With its id it holds the dedup key, and is no repeat of itself.
  await texts(verdict).toEqual([expect.stringContaining('Would be sent')]);
  expect(JSON.parse(await editor.inputValue())).toMatchObject({ ...action, id });
  expect(page.url()).toBe(`${server.url}/console/playground`);
  await decide(JSON.stringify(action));
  await texts(verdict).toEqual([expect.stringMatching(/^Dropped as a repeat.*quiet/)]);
});

browserTest('a key that may not read the policies gets the steps, for its own tenant', async () => {
  const key = apiKey('bot', ['client'], { tenants: ['acme'] });
  const server = await serverWith([...DOCUMENTS, key]);
  const page = await open(server, '/playground', { key: keyOf('bot') });
  await button(page, 'High cost').click();
  await button(page, 'Decide').click();
  const row = page.getByRole('row').filter({ hasText: 'cost-cap' });
  expect(await row.textContent()).toMatch(/violated.*block/);
  expect(await page.getByText('The graph cannot be drawn').textContent()).toContain('auditor');
  expect(await page.getByText('really called').count()).toBe(1);
});

browserTest('a tool call shows its schema, exception, message and masked arguments', async () => {
  const id = '1234567890123456789';
  const server = await serverWith([
    requestSchema('refund', { tool: 'refund' }, { amount: { type: 'number' } }, { action: 'warn' }),
    policy('mask', { check: { type: 'pii', fields: ['tool.args'] }, action: 'mask' }),
    policy('no-refunds', { when: 'tool.name == "refund"', messageExpression: '"No " + tool.name' }),
    exception('trial', ['no-refunds'], 'agentId == "a"', { reason: MARKUP }),
  ]);
  const call = `{"agentId": "a", "tool": {"name": "refund", "args": {"amount": "9", "id": ${id}, "to": "ann@example.com"}}}`;
  await server.enforce(call);
  const page = await open(server, '/audit');
  await button(page, 'decision.enforce').first().click();
  const record = page.getByRole('dialog');
  await texts(record.locator('.record-reason')).toEqual([
    expect.stringMatching(/^schema\/refund.*tool.args.amount must be a number/),
    expect.stringMatching(/^mask/),
    expect.stringMatching(/^no-refunds.*excepted.*trial/),
  ]);
  await texts(record.locator('.record-reason a')).toEqual(['schema/refund', 'mask', 'no-refunds']);
  await button(page, 'Open in playground').click();
  const editor = page.getByLabel('Request as JSON');
  expect(await editor.inputValue()).toContain(`"id": ${id}`);

  await editor.fill(call);
  await button(page, 'Decide').click();
  await page.getByText('The exception trial lets this request pass.').waitFor();
  await page.getByText('schema/refund violated').waitFor();
  expect(await page.locator('h3:text("Tool call, as changed") + .code').textContent()).toMatch(
    new RegExp(`"id": ${id},\\s+"to": "\\[EMAIL\\]"`),
  );
  await box(page, 'no-refunds').click();
  const detail = await page.getByRole('dialog').textContent();
  for (const part of ['"No " + tool.name', 'trial', MARKUP, 'agentId == "a"']) {
    expect(detail).toContain(part);
  }
});
