import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import {
  action,
  askForRefund,
  fromAlertmanager,
  SHOP_KEY,
} from '../../scripts/release-fixture/setting.mjs';
import { DATABASES } from '../support/databases.ts';
import { inTime } from '../support/node.ts';
import { inFixture, openFixture, RELEASES } from '../support/release-fixtures.ts';

const sentTo = (node, ...paths) =>
  node.providers.requests
    .filter(({ url }) => paths.includes(url))
    .map(({ url, text }) => `${url} ${text}`);

async function expectSameAnswers(node, answers) {
  for (const [path, answer] of Object.entries(answers)) {
    expect((await node.get(path)).body, path).toMatchObject(answer);
  }
}

async function expectWholeTrail(node, bundle) {
  const { records } = (await node.get('/v1/audit/export?format=json')).body;
  expect(records.slice(0, bundle.records.length)).toEqual(bundle.records);
  expect(records.length).toBeGreaterThan(bundle.records.length);
  expect((await node.get('/v1/audit/verify')).body).toMatchObject({ ok: true });
}

async function expectCountersKept(node) {
  const decide = (request) => node.decide({ orgId: 'acme', ...request });
  expect(await decide({ agentId: 'buyer', cost: 0.26 })).toBe('block');
  expect(await decide({ agentId: 'buyer', cost: 0.25 })).toBe('allow');
  expect(await decide({ agentId: 'reporter' })).toBe('block');
  const repeat = await node.post('/v1/dispatch', action('again', 'incident', { dedupKey: 'disk' }));
  expect(repeat.body.outcome).toBe('deduplicated');
  const asShop = { headers: { 'x-api-key': SHOP_KEY } };
  expect((await node.get('/gateway/orders/', asShop)).status).toBe(429);
}

async function expectWorkToFinish(node, answers) {
  for (const { id } of answers['/v1/approvals'].items) {
    expect((await node.post(`/v1/approvals/${id}/approve`, {})).body.status).toBe('approved');
  }
  node.passThreeHours();
  const sent = () => sentTo(node, '/chat', '/pager').sort();
  await inTime(sent).toEqual([
    expect.stringMatching(/^.chat .*The disk is full.*resolution/),
    expect.stringMatching(/^.chat .*"grouped"/),
    '/chat {"text":"held"}',
    '/chat {"text":"paged running"}',
    expect.stringMatching(/^.pager .*"queued".*a\.txt/s),
    '/pager {"text":"page running"}',
  ]);
  const moderation = Object.keys(answers).find((path) => path.startsWith('/v1/moderations/'));
  await inTime(async () => (await node.get(moderation)).body.result).toBe('success');

  const [letter] = answers['/v1/dead-letters'].items;
  await node.post(`/v1/dead-letters/${letter.id}/retry`, {});
  await inTime(sent).toContain('/chat {"text":"refused"}');
}

async function expectInsightsKept(node) {
  const read = async (name) => (await node.get(`/v1/insights/${name}`)).body;
  expect((await read('spend')).byAgent).toEqual([{ name: 'buyer', cost: 0.75, calls: 1 }]);
  const { items } = await read('policies');
  expect(items.find(({ policy }) => policy === 'no-shell')).toMatchObject({
    violated: 1,
    excepted: 1,
  });
}

/** What the first release did not have, or its fixture does not hold. */
async function expectLaterWorkToFinish(node, answers) {
  const retry = () => askForRefund(node.url);
  const events = () => node.providers.requests.filter(({ url }) => url === '/approvers');
  const announced = () => events().map(({ text }) => JSON.parse(text).data.id);
  const approvals = answers['/v1/approvals'].items.map(({ id }) => id);
  await inTime(() => announced().sort()).toEqual(approvals.sort());
  expect([await retry(), await retry()]).toEqual(['allow', 'require_approval']);

  const desk = () => sentTo(node, '/desk').map((line) => /"text":"(\w+)"/.exec(line)[1]);
  await inTime(() => desk().sort()).toEqual(['delayed', 'first', 'second']);
  expect(desk().filter((text) => text !== 'delayed')).toEqual(['first', 'second']);

  await node.post('/v1/alerts/alertmanager', fromAlertmanager('resolved'));
  await inTime(() => sentTo(node, '/chat').at(-1)).toMatch(/NodeDown.*resolution/);
}

describe.each(RELEASES)('what %s stored', (release) => {
  const isLater = release !== 'release-1';

  test.each(DATABASES)('in %s is all there, and its work goes on', async (database) => {
    const read = (file) => JSON.parse(readFileSync(inFixture(release, `${database}/${file}`)));
    const node = await openFixture(release, database);

    await expectSameAnswers(node, read('answers.json'));
    if (isLater) await expectInsightsKept(node);
    await expectCountersKept(node);
    await expectWorkToFinish(node, read('answers.json'));
    if (isLater) await expectLaterWorkToFinish(node, read('answers.json'));
    await expectWholeTrail(node, read('bundle.json'));
  });
});
