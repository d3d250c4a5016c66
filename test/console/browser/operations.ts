import { readFileSync } from 'node:fs';
import { sql } from 'kysely';
import { expect } from 'vitest';
import { parse } from 'yaml';
import { compileProject } from '../../../src/compiler/compile-project.ts';
import { browserTest, open } from '../../support/browser.ts';
import { rule } from '../../support/delivery.ts';
import { keyOf, withKey } from '../../support/keys.ts';
import { inTime } from '../../support/node.ts';
import { CATALOG, MARKUP, startOperations } from '../../support/operations.ts';
import { writeFiles, writeProject } from '../../support/project.ts';

const button = (within, name) => within.getByRole('button', { name, exact: true });
const press = (within, name) => button(within, name).click();
const row = (page, text) => page.locator('tbody tr', { hasText: text });
const shows = (within, text) => inTime(() => within.innerText()).toContain(text);
const partsOf = (page) => ({ main: page.locator('main'), dialog: page.locator('dialog') });
const visit = (page, name) => page.getByRole('link', { name, exact: true }).click();

browserTest('a request is approved, and a lost race and an expiry are explained', async () => {
  const node = await startOperations();
  const id = await node.ask(`${MARKUP}\u202e`, 'acme', withKey('shop'));
  const raced = await node.ask('raced');
  const refused = await node.ask('refused');
  await node.ask('late');
  const page = await open(node, '/approvals', { key: keyOf('reviewer') });
  const { main, dialog } = partsOf(page);
  await shows(row(page, MARKUP), 'second pair of eyes');
  expect(await row(page, MARKUP).innerText()).toMatch(/shop · acme.*\d+ min left/s);

  await press(row(page, MARKUP), 'Review');
  await shows(dialog, `${MARKUP}\\u202e`);
  expect(await main.locator('img, b').count()).toBe(0);
  await dialog.getByLabel('Comment').fill('Checked the invoice');
  await press(dialog, 'Approve');
  await shows(main, 'You approved the request');
  expect((await node.get(`/v1/approvals/${id}`)).body).toMatchObject({
    status: 'approved',
    comment: 'Checked the invoice',
    decidedBy: { id: 'reviewer' },
  });

  await press(row(page, 'refused'), 'Review');
  await press(dialog, 'Reject');
  await shows(main, 'You rejected the request');
  expect((await node.get(`/v1/approvals/${refused}`)).body.status).toBe('rejected');

  await press(row(page, 'raced'), 'Review');
  await node.post(`/v1/approvals/${raced}/approve`, {}, withKey('acme-staff'));
  await press(dialog, 'Reject');
  await shows(dialog, 'It was approved first, by acme-staff');
  await page.keyboard.press('Escape');

  await press(row(page, 'late'), 'Review');
  node.time.now += 31 * 60_000;
  await press(dialog, 'Approve');
  await shows(dialog, 'It expired first');
  await page.keyboard.press('Escape');
  await shows(main, 'Nothing is waiting');
  await press(page, 'Approved');
  await shows(row(page, MARKUP), 'by reviewer');
});

browserTest(
  'the trail is paged, searched, exported and verified, and a break is placed',
  async () => {
    const node = await startOperations();
    await node.post('/v1/enforce', { input: MARKUP, orgId: 'globex' });
    await Promise.all(Array.from({ length: 50 }, () => node.post('/v1/enforce', {})));
    const page = await open(node, '/audit?action=decision.enforce');
    const { main, dialog } = partsOf(page);
    await press(page, 'Older');
    await shows(main, 'globex');
    await page.getByLabel('Tenant').fill('globex');
    await page.keyboard.press('Enter');
    await inTime(() => main.innerText()).not.toContain('Page 2');
    await press(page, 'decision.enforce');
    expect(JSON.parse(await dialog.locator('pre').first().innerText()).input).toBe(MARKUP);
    await page.keyboard.press('Escape');

    await press(page, 'Export');
    await dialog.getByLabel('Disclose only some fields').check();
    for (const format of ['json', 'jsonl', 'csv']) {
      await dialog.getByLabel('Format').selectOption(format);
      const [file] = await Promise.all([page.waitForEvent('download'), press(dialog, 'Download')]);
      const text = readFileSync(await file.path(), 'utf8');
      expect(file.suggestedFilename()).toBe(`bylaw-audit.${format}`);
      expect(text.match(/,allow,|"outcome":"allow"/g)).toHaveLength(1);
      expect(text).not.toContain('onerror');
    }
    await page.keyboard.press('Escape');

    await press(page, 'Verify');
    await shows(dialog, 'The trail is intact');
    await page.keyboard.press('Escape');
    await sql`update audit_records set actor_id = 'x' where sequence = 3`.execute(
      node.services.store.db,
    );
    await press(page, 'Verify');
    await shows(dialog, 'The trail is broken');
    expect(await dialog.innerText()).toMatch(/Chain\s+test-node\s+Sequence\s+3\s/);
  },
);

browserTest(
  'dead letters are sent again or discarded, a run is cancelled, an event moves',
  async () => {
    const node = await startOperations();
    await node.dispatch({ actionType: 'invoice' });
    await node.dispatch({ actionType: 'receipt' });
    const page = await open(node, '/delivery');
    const { main, dialog } = partsOf(page);
    await visit(page, '2');
    node.service.status = 200;
    await press(row(page, 'invoice'), 'Send again');
    await press(dialog, 'Send again');
    await inTime(() => node.pass().then(() => node.service.keys().length)).toBe(3);
    expect(node.service.keys()[2]).toBe(node.service.keys()[0]);
    await press(row(page, 'receipt'), 'Discard');
    await press(dialog, 'Discard');
    await shows(main, 'No dead letters');

    node.service.status = 503;
    const { workflowId } = await node.dispatch({ actionType: 'critical' });
    await inTime(() => node.pass().then(() => node.service.requests.length)).toBe(4);
    await press(page, 'Workflow runs');
    await press(page, 'triage');
    await inTime(() => dialog.innerText()).toMatch(/ticket\s+completed.*page\s+running/s);
    await page.keyboard.press('Escape');
    await press(page, 'Cancel');
    await press(dialog, 'Cancel the run');
    await shows(main, 'Cancelled the run');
    expect((await node.get(`/v1/workflows/${workflowId}`)).body.status).toBe('cancelled');

    const payload = { text: `db/eu?${MARKUP}` };
    await node.dispatch({ actionType: 'incident', provider: 'tickets', payload });
    await node.dispatch({ actionType: 'low', provider: 'tickets', payload });
    await press(page, 'Events');
    await press(page, 'resolved');
    await press(dialog, 'Move to resolved');
    await shows(row(page, MARKUP), 'resolved (final)');
    await press(page, 'Groups');
    await shows(row(page, MARKUP), 'collecting');
  },
);

browserTest(
  'a delayed message is counted apart, and a delayed run says when it starts',
  async () => {
    const later = rule('later', { type: 'delay', for: '150m' }, { evaluationOrder: 1 });
    const node = await startOperations([later]);
    await node.dispatch({ provider: 'tickets' });
    await node.dispatch({ actionType: 'critical' });
    const page = await open(node, '/delivery');
    const cell = (title) => row(page, 'tickets').locator(`[data-title="${title}"]`).innerText();
    expect([await cell('Queued'), await cell('Delayed')]).toEqual(['0', '1']);
    await press(page, 'Workflow runs');
    await shows(row(page, 'triage'), 'Delayed: starts in 2 hours');
  },
);

browserTest('a drafted subscription compiles with the project', async () => {
  const node = await startOperations();
  const page = await open(node, '/portal', { key: keyOf('shop') });
  const { main, dialog } = partsOf(page);
  await shows(main, 'It retires on 31 Jan 2099');
  await press(page, 'Subscribe to orders v2, plan free');
  const app = 'no: "R&D" #1';
  await dialog.getByLabel('Application').fill(app);
  await dialog.getByLabel('Subscription name').fill('1.0');
  await press(dialog, 'Write the YAML');
  await shows(dialog, 'Confirm the version lock');
  await dialog.getByLabel('locked to v2').check();
  await press(dialog, 'Write the YAML');
  await press(dialog, 'Copy');
  await button(dialog, 'Copied').waitFor();

  const yaml = await page.evaluate('navigator.clipboard.readText()');
  expect(parse(yaml)).toMatchObject({ name: '1.0', app, key: 'shop', version: 'v2' });
  const link = new URL(await dialog.getByRole('link').getAttribute('href'));
  expect(link.origin + link.pathname).toBe('https://github.com/acme/policies/new/main');
  expect(link.searchParams.get('value')).toBe(yaml);
  const cwd = writeFiles({ [link.searchParams.get('filename')]: yaml }, writeProject(CATALOG));
  const { snapshot, diagnostics } = await compileProject(cwd);
  expect([diagnostics, snapshot.content.subscriptions.length]).toEqual([[], 2]);

  await page.keyboard.press('Escape');
  await press(page, 'Subscriptions');
  await shows(row(page, 'shop-orders'), 'deprecated');
});

browserTest("a tenant's key sees only its own, and is told what it cannot do", async () => {
  const node = await startOperations();
  for (const tenant of ['acme', 'globex']) {
    await node.ask(`pay for ${tenant}`, tenant);
    await node.dispatch({ tenant });
  }
  const page = await open(node, '/approvals', { key: keyOf('acme-staff') });
  const { main, dialog } = partsOf(page);
  const seesOnlyAcme = async (label) => {
    await shows(page.getByRole('table', { name: label }), 'acme');
    expect(await main.innerText()).not.toContain('globex');
  };
  await seesOnlyAcme('Approvals');
  await visit(page, 'Delivery');
  await press(page, 'Dead letters');
  await seesOnlyAcme('Dead letters');
  await shows(main, 'This needs the role admin');
  expect(await button(page, 'Send again').count()).toBe(0);
  await visit(page, 'Audit');
  await seesOnlyAcme('Records');
  await press(page, 'Verify');
  await shows(dialog, 'is limited to acme');
});
