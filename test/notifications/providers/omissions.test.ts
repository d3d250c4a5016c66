import { expect, test } from 'vitest';
import { discordWebhook, slackWebhook, teamsWorkflow } from '../../support/chat.ts';
import {
  openService,
  PAGERDUTY,
  PUSHOVER,
  SENTRY,
  SES,
  TELEGRAM,
  TWILIO,
} from '../../support/paging-services.ts';
import { messageWith, openProvider, TWO_FILES } from '../../support/providers.ts';

const to = '+12025550143';
const PLAIN = { subject: 'Disk full', body: 'On db-1' };
const CARD = { body: [{ type: 'TextBlock', text: 'a' }] };

test.each([
  ['slack', slackWebhook, { text: 'a' }, { thread_ts: '1.2', subject: 'b' }],
  ['slack', slackWebhook, PLAIN, { icon_emoji: ':x:' }],
  ['discord', discordWebhook, { content: 'a' }, { thread_name: 'b', body: 'c' }],
  ['teams', teamsWorkflow, PLAIN, { sections: [] }],
  ['teams', teamsWorkflow, { adaptive_card: CARD, summary: 'a' }, { text: 'b', title: 'c' }],
  ['telegram', TELEGRAM, PLAIN, { chat_id: 7 }],
  ['telegram', TELEGRAM, { text: 'a', chat: null }, { body: 'b' }],
  ['twilio', TWILIO, { to, body: 'a' }, { subject: 'b' }],
  ['pushover', PUSHOVER, { message: 'a', priority: null }, { url_title: 'b' }],
  ['pagerduty', PAGERDUTY, { summary: 'a', dedup_key: null }, { links: [] }],
  ['pagerduty', PAGERDUTY, { event_action: 'resolve', dedup_key: 'a' }, { summary: 'b' }],
  ['sentry', SENTRY, { message: 'a', release: '1' }, { type: 'transaction' }],
  ['email', SES, { body: 'a', html: 'b' }, { text: 'c', html_body: 'd', from: 'e@example.com' }],
])('%s names what it does not send, in a dry run too (%#)', async (_, service, sent, unsent) => {
  const { send, provider } = await openService(service);
  const names = Object.keys(unsent).map((name) => `"${name}"`);
  const note = `sent without the payload's ${names.join(', ')}`;
  expect(provider.dryRun(messageWith(sent))).toEqual({});
  expect(provider.dryRun(messageWith({ ...sent, ...unsent }))).toEqual({ note });
  expect((await send({ ...sent, ...unsent })).note).toBe(note);
});

test('one note has both fields and files, and is of bounded length', async () => {
  const { send } = await openService(slackWebhook);
  const many = Array.from({ length: 500 }, (_, at) => [String(at).padEnd(1000, 'x'), 'private']);
  const { note } = await send(
    { text: 'a', ...Object.fromEntries(many) },
    { attachments: TWO_FILES },
  );
  expect(note).toMatch(/ and 480 more; sent without 2 attachments/);
  expect(note).not.toContain('private');
  expect(note.length).toBeLessThan(1500);
});

test('a dry run finds that no route gives a recipient', async () => {
  const smtp = { host: '127.0.0.1' };
  const routesTo = (route) => ({ routes: { levels: { critical: route } } });
  const providers = [
    await openProvider({
      type: 'email',
      from: 'a@example.com',
      smtp,
      ...routesTo(['b@example.com']),
    }),
    await openService(TWILIO, routesTo(to)),
  ];
  for (const { provider } of providers) {
    const dryRun = (level) => provider.dryRun(messageWith({ body: 'a' }, { metadata: { level } }));
    expect(dryRun('critical')).toEqual({});
    expect(() => dryRun('info')).toThrow('names no recipient');
  }
});

test.each([
  ['a file with no text', discordWebhook, { content: '\u200b' }, { attachments: TWO_FILES }],
  ['a mail with only a file', SES, { body: ' ' }, { attachments: TWO_FILES }],
  ['an empty reply_to', SES, { body: 'a', reply_to: '' }, {}],
  ['a divider', slackWebhook, { blocks: [{ type: 'divider' }] }, {}],
])('%s is sent', async (_, service, payload, fields) => {
  const { send } = await openService(service);
  expect(await send(payload, fields)).toHaveProperty('body');
});
