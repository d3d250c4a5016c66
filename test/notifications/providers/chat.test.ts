import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { ALERT_PHASES, dispatchRequestOfNotice } from '../../../src/model/notifications/alert.ts';
import { renderLiquid } from '../../../src/model/notifications/liquid/render.ts';
import {
  fitChatMarkup,
  MARKDOWN,
  MRKDWN,
} from '../../../src/notifications/providers/chat/fit-markup.ts';
import {
  discordWebhook,
  formOf,
  nodesOf,
  openChat,
  slackApi,
  slackWebhook,
  teamsWorkflow,
} from '../../support/chat.ts';
import { sendJson, startLoopback } from '../../support/loopback.ts';
import { httpStandIn, providerSuite } from '../../support/provider-suite.ts';
import { attachment, openProvider, TWO_FILES } from '../../support/providers.ts';

const CRITICAL = { metadata: { level: 'critical' } };
const mentioning =
  (...critical) =>
  () => ({ mentions: { critical } });
const section = (text) => ({ type: 'section', text: { type: 'mrkdwn', text } });
const bytesOf = ({ dataBase64 }) => Buffer.from(dataBase64, 'base64');
const rendered = (type, payload, value) =>
  renderLiquid(payload, { value }, { what: 'it', to: { type } });

const NOTICE = {
  phase: 'onset',
  level: 'critical',
  title: 'Payment failed',
  message: 'No answer',
  stack: 'at charge',
  fields: { order: 'A17' },
  tags: [],
  service: 'shop',
  environment: 'production',
  time: '2027-01-02T03:04:05.000Z',
  fingerprint: 'f',
  count: 64,
  heldBack: 31,
  peakRate: 2,
  durationMs: 60_000,
} as const;

const kinds = { 200: 'rejected' };
providerSuite('slack with a URL', {
  start: httpStandIn(slackWebhook),
  payload: { text: 'hello' },
  invalid: [
    { text: ' ' },
    { text: '\u200b' },
    { blocks: [section(''), { type: 'divider' }] },
    { blocks: [{ type: 'section' }] },
    { blocks: [{ type: 'context' }] },
  ],
  kinds,
});
providerSuite('slack with a token', {
  start: httpStandIn(slackApi),
  payload: { text: 'hello' },
  kinds,
  carriesFiles: true,
});
providerSuite('discord', {
  start: httpStandIn(discordWebhook),
  payload: { content: 'hello' },
  invalid: [
    {},
    { embeds: [{}] },
    { embeds: [{ footer: { text: ' ' } }] },
    { content: 'a', username: 'Discord bot' },
  ],
  kinds,
  delayMs: 6500,
  carriesFiles: true,
});
providerSuite('teams', {
  start: httpStandIn(teamsWorkflow),
  payload: { text: 'hello' },
  invalid: [
    {},
    { adaptive_card: { body: [] } },
    { adaptive_card: { body: [{ type: 'TextBlock', text: '' }] } },
    { adaptive_card: { body: Array(2000).fill({ type: 'Container' }) } },
    { text: 'a', theme_color: 'red' },
  ],
  kinds,
});

const PIECES = [
  'R&D < 5% ',
  '😀',
  '👩‍👩‍👧',
  '\ud83d',
  '```',
  '*',
  '_',
  '\\',
  '\n',
  '\0',
  '<!here>',
  '<',
];
const anyText = fc
  .tuple(
    fc.array(fc.oneof(fc.constantFrom(...PIECES), fc.string({ unit: 'binary' })), { maxLength: 6 }),
    fc.constantFrom(0, 1, 75, 256, 1000, 2000, 3000, 4096, 41_000),
  )
  .map(([pieces, length]) => ''.padEnd(length, pieces.join('')));

describe.each([
  {
    name: 'slack',
    standIn: slackWebhook,
    mention: '<@U0123>',
    colours: ['#e74c3c', '#2ecc71'],
    payloadsOf: (text) => [
      { text: `.${text}` },
      {
        blocks: [
          { type: 'header', text: { type: 'plain_text', text } },
          { ...section(text), fields: [{ type: 'mrkdwn', text }] },
          section('.'),
        ],
      },
    ],
  },
  {
    name: 'discord',
    standIn: discordWebhook,
    mention: '<@&123>',
    colours: [0xe74c3c, 0x2ecc71],
    payloadsOf: (text) => {
      const fields = Array(3).fill({ name: text, value: text });
      const embed = { title: text, description: text, footer: { text }, fields };
      return [{ content: `.${text}`, username: `x${text}`, embeds: [embed, embed] }];
    },
  },
  {
    name: 'teams',
    standIn: teamsWorkflow,
    mention: 'oncall@example.com',
    colours: ['attention', 'good'],
    payloadsOf: (text) => [{ text: `.${text}`, title: text, summary: text }],
  },
])('$name', ({ name, standIn, mention, colours, payloadsOf }) => {
  test('accepts any text at any length, in a message and in an alert', async () => {
    const { send } = await openChat(standIn, mentioning(mention));
    const property = fc.asyncProperty(anyText, async (text) => {
      const fields = Object.fromEntries(Array.from({ length: 26 }, (_, at) => [at + text, text]));
      const notice = { ...NOTICE, title: text, message: text, stack: text, service: text, fields };
      for (const payload of [...payloadsOf(text), dispatchRequestOfNotice(notice).payload]) {
        expect(await send(payload, CRITICAL)).toMatchObject({ provider: 'out' });
      }
    });
    await fc.assert(property, { seed: 9, numRuns: 12, endOnFailure: true });
  });

  test('routes by tag, then level, then default', async () => {
    const to = (url, route) => `${url}/${route}?sig=hook-credential`;
    const { send, service } = await openChat(standIn, (url) => ({
      routes: { tags: { billing: to(url, 'tag') }, levels: { critical: to(url, 'level') } },
    }));
    const [payload] = payloadsOf('a');
    await send(payload, { metadata: { level: 'critical', tags: ['other', 'billing'] } });
    await send(payload, CRITICAL);
    await send(payload, { metadata: { level: 'info' } });
    const paths = service.requests.map(({ url }) => url.split('?')[0]);
    expect(paths).toEqual(['/tag', '/level', expect.stringMatching(/credential|invoke/)]);
  });

  test.each(ALERT_PHASES)('formats the %s of an alert', async (phase) => {
    const { sent } = await openChat(standIn, mentioning(mention));
    const { payload, metadata } = dispatchRequestOfNotice({ ...NOTICE, phase });
    const message = await sent(payload, { metadata });
    const [json, isOver] = [JSON.stringify(message), phase === 'resolution'];
    const figures = { onset: 'at charge', ramp: '31 held', sustained: 'Peak', resolution: 'total' };
    for (const part of ['PROD', 'Payment failed', 'shop', 'A17', NOTICE.time, figures[phase]]) {
      expect(json).toContain(part);
    }
    const shown = nodesOf(message).flatMap(({ color, style }) => color ?? style ?? []);
    expect(shown).toEqual([colours[Number(isOver)]]);
    expect(json.includes(mention)).toBe(!isOver);
  });

  test("refuses the service's URL in the clear, and does not repeat it", async () => {
    const host = { slack: 'hooks.slack.com', discord: 'discord.com' }[name] ?? 'a.logic.azure.com';
    const error = await openProvider({ type: name, url: `https://${host}/hunter2` }).catch(String);
    expect(error).toMatch(/^Error: .*url/);
    expect(error).not.toContain('hunter2');
  });
});

describe('slack', () => {
  test('posts to the channel of a payload, if the provider lists it', async () => {
    const { send, sent, failure, provider, service } = await openChat(slackApi, (url) => ({
      channels: ['#billing', 'C0456'],
      routes: { levels: { critical: `${url}/route` } },
    }));
    const chosen = { billing: '#billing', '#billing': '#billing', C0456: 'C0456', ops: '#ops' };
    for (const [channel, expected] of Object.entries(chosen)) {
      expect((await sent({ text: 'a', channel }, CRITICAL)).channel).toBe(expected);
    }
    expect((await send({ text: 'a', channel: 'billing' })).note).toBeUndefined();
    const destinationOf = (channel) => provider.destinationOf({ payload: { text: 'a', channel } });
    expect(destinationOf('ops')).toBe(destinationOf(null));
    expect(destinationOf('billing')).not.toBe(destinationOf(null));
    for (const channel of ['#general', '@ana', 7]) {
      expect((await failure({ text: 'a', channel })).message).toMatch(
        'use one of #ops, #billing, C0456',
      );
    }
    expect(service.requests).toHaveLength(5);
  });

  test('with no such list, keeps its own channel and says so', async () => {
    const { send, service } = await openChat(slackApi);
    const { note } = await send({ text: 'a', channel: '#general' });
    expect(note).toBe('sent without the payload\'s "channel"');
    expect(slackApi.read(service.requests[0]).channel).toBe('#ops');
    await expect(openChat(slackWebhook, () => ({ channels: ['#a'] }))).rejects.toThrow(
      'channels cannot be used with url',
    );
  });

  test('pings only those configured, and keeps links', async () => {
    const { sent } = await openChat(slackWebhook, mentioning('<@U0123>'));
    const text = '<!channel> <@U9> <https://example.com|R&amp;D>';
    const safe = '&lt;!channel&gt; &lt;@U9&gt; <https://example.com|R&amp;D>';
    const rich = (element) => ({ type: 'rich_text', elements: [{ elements: [element] }] });
    const blocks = [section(text), rich({ type: 'broadcast', range: 'here' })];
    expect(await sent({ text, link_names: true })).toEqual({ text: safe });
    expect(await sent({ text, blocks }, CRITICAL)).toMatchObject({
      text: `<@U0123> ${safe}`,
      blocks: [
        section('<@U0123>'),
        { text: { text: safe, verbatim: true } },
        rich({ type: 'text', text: '@here' }),
      ],
    });
  });

  test("escapes a template's value once, and not in rich text", async () => {
    const { sent } = await openChat(slackWebhook);
    const blocks = [{ type: 'rich_text', elements: [{ elements: [{ text: '{{ value }}' }] }] }];
    const message = await sent(rendered('slack', { text: '*{{ value }}*', blocks }, 'R&D <&lt;'));
    expect(message.text).toBe('*R&amp;D &lt;&amp;lt;*');
    expect(message.blocks[0].elements[0].elements).toEqual([{ text: 'R&D <&lt;' }]);
  });

  test('uploads files, and shares them by the id of the channel', async () => {
    const { send, service } = await openChat(slackApi);
    const answer = await send({ text: 'a' }, { attachments: [TWO_FILES[0], attachment('e', '')] });
    expect(answer).toMatchObject({ body: { ts: '1.2' }, attachmentsOmitted: ['e'] });
    const [, upload, , complete] = service.requests;
    expect(upload.bytes.equals(bytesOf(TWO_FILES[0]))).toBe(true);
    expect(upload.headers.authorization).toBeUndefined();
    expect(slackApi.read(complete)).toEqual({
      files: [{ id: 'F70000', title: 'scan.bin' }],
      channel_id: 'C0123',
    });
  });

  test('does not post the message again when only sharing its files failed', async () => {
    const { send, failure, service } = await openChat(slackApi);
    service.handle = (response, request) =>
      request.url.endsWith('completeUploadExternal')
        ? slackApi.refuse(response, 200, 'internal_error')
        : slackApi.serve(response, request);
    expect((await failure({ text: 'a' }, { attachments: TWO_FILES })).kind).toBe('connection');
    service.handle = slackApi.serve;
    expect((await send({ text: 'a' }, { attachments: TWO_FILES })).body.files).toHaveLength(2);
    expect(service.requests.filter(slackApi.isMessage)).toHaveLength(1);
  });

  test('holds the upload address to the rules for any other', async () => {
    const { failure, service } = await openChat(slackApi);
    const upload_url = service.url.replace('//', '//user:password@');
    service.handle = (response) => sendJson(response, { ok: true, upload_url, file_id: 'F1' });
    expect((await failure({ text: 'a' }, { attachments: TWO_FILES })).kind).toBe('configuration');
    expect(service.requests).toHaveLength(1);
  });

  test('says that a route cannot carry the files that the token could', async () => {
    const { send } = await openChat({ ...slackApi, serve: slackWebhook.serve }, (url) => ({
      routes: { levels: { critical: url } },
    }));
    const answer = await send({ text: 'a' }, { ...CRITICAL, attachments: TWO_FILES });
    expect(answer.attachmentsOmitted).toEqual(['scan', 'notes']);
  });

  test.each([
    ['invalid_auth', 'configuration'],
    ['not_in_channel', 'configuration'],
    ['invalid_blocks', 'invalid_payload'],
    ['ratelimited', 'rate_limited'],
    ['internal_error', 'connection'],
  ])('treats %s as %s', async (error, kind) => {
    const { failure, service } = await openChat(slackApi);
    service.handle = (response) => slackApi.refuse(response, 200, error);
    expect((await failure({ text: 'a' })).kind).toBe(kind);
  });

  test.each([
    [{}, 'needs url or token'],
    [{ token: { secret: 'A' } }, 'token needs channel'],
    [{ url: { secret: 'A' }, channel: 'C1' }, 'channel cannot be used with url'],
    [{ url: { secret: 'A' }, mentions: { critical: ['@ops'] } }, 'mentions'],
  ])('does not compile %j', (fields, words) =>
    expect(openProvider({ type: 'slack', ...fields })).rejects.toThrow(words),
  );
});

describe('discord', () => {
  test('allows only the mentions of the level', async () => {
    const { sent } = await openChat(discordWebhook, mentioning('<@1>', '<@&2>', '@here'));
    const payload = { content: '@everyone <@9>', allowed_mentions: { parse: ['users'] } };
    expect((await sent(payload)).allowed_mentions).toEqual({ parse: [], users: [], roles: [] });
    expect(await sent(payload, CRITICAL)).toEqual({
      content: '<@1> <@&2> @here\n@\u200beveryone <@9>',
      allowed_mentions: { parse: ['everyone'], users: ['1'], roles: ['2'] },
    });
  });

  test('shares 6,000 characters among the embeds', async () => {
    const embed = { title: 'Disk', description: 'x'.repeat(4000) };
    const { embeds } = await (await openChat(discordWebhook)).sent({ embeds: [embed, embed] });
    expect(embeds).toEqual(Array(2).fill({ ...embed, description: `${'x'.repeat(2995)}…` }));
  });

  test('sends the files that are small enough, to the thread of its URL', async () => {
    const { send, service } = await openChat(discordWebhook);
    const attachments = [attachment('big', Buffer.alloc(10 * 2 ** 20 + 1)), ...TWO_FILES];
    expect((await send({ content: 'a' }, { attachments })).attachmentsOmitted).toEqual(['big']);
    const [request] = service.requests;
    const file = (await formOf(request)).get('files[1]') as File;
    expect(request.url).toMatch(/\?thread_id=7&wait=true$/);
    expect(file.name).toBe('résumé.txt');
    expect(Buffer.from(await file.arrayBuffer())).toEqual(bytesOf(TWO_FILES[1]));
  });

  test("escapes a template's value once, and leaves an address whole", async () => {
    const payload = rendered('discord', { content: '{{ value }}' }, '[a](b) https://a-b.test/c_d-');
    const { content } = await (await openChat(discordWebhook)).sent(payload);
    expect(content).toBe('\\[a\\]\\(b\\) https://a-b.test/c_d-');
  });
});

describe('teams', () => {
  test("replaces a card's mentions with those configured", async () => {
    const { sent } = await openChat(teamsWorkflow, mentioning('oncall@example.com'));
    const msteams = { width: 'Full', entities: [{ type: 'mention', mentioned: { id: 'boss' } }] };
    const payload = { adaptive_card: { body: [{ type: 'TextBlock', text: 'a' }], msteams } };
    expect((await sent(payload)).msteams).toEqual({ width: 'Full' });
    const card = await sent(payload, CRITICAL);
    expect(card.msteams.entities).toMatchObject([
      { text: card.body[1].text, mentioned: { id: 'oncall@example.com' } },
    ]);
  });

  test('refuses a card that no cutting would fit', async () => {
    const { failure, service } = await openChat(teamsWorkflow);
    const body = Array(1000).fill({ type: 'TextBlock', text: 'a' });
    expect((await failure({ adaptive_card: { body } })).kind).toBe('invalid_payload');
    expect(service.requests).toEqual([]);
  });

  test("escapes a template's value once, and not in the title", async () => {
    const template = { title: '{{ value }}', text: '{{ value }}', theme_color: 'f39c12' };
    const { sent } = await openChat(teamsWorkflow);
    expect((await sent(rendered('teams', template, '- R&D [a-b](c)'))).body).toMatchObject([
      { style: 'warning', items: [{ inlines: [{ text: '- R&D [a-b](c)' }] }] },
      { text: '\\- R&D \\[a-b\\](c)', wrap: true },
    ]);
  });
});

test.each([
  [MRKDWN, '*R&amp;D &lt; 5% 😀😀* <https://a.test|b> ```c\nd``` end', /&\w+;|<.+>/g],
  [MARKDOWN, '**R&D \\< 5% 😀😀** [b](https://a.test) ```c\nd``` end', /\\<|\[b\]\(.+\)|R&/g],
])('markup stays whole at every length (%#)', (spans, text, whole) => {
  for (let limit = 1; limit <= text.length; limit++) {
    const cut = fitChatMarkup(text, limit, spans);
    expect([cut.length <= limit, cut.isWellFormed()]).toEqual([true, true]);
    const rest = cut.replace(whole, '').replace(/(\*\*?|```)[^*`]+\1/g, '');
    expect(rest).not.toMatch(/[&<[\\*`]/);
  }
});

test('a Discord webhook with no calls left is not called until it has more', async () => {
  const headers = { 'x-ratelimit-remaining': '0', 'x-ratelimit-reset-after': '1.5' };
  const service = await startLoopback((response) => sendJson(response, { id: '1' }, 200, headers));
  const { fields, secrets } = discordWebhook.configure(service.url);
  const routes = { levels: { critical: `${service.url}/other` } };
  let now = 0;
  const { send, failure } = await openProvider(
    { ...fields, routes },
    { secrets, clock: () => now },
  );
  await send({ content: 'a' });
  now = 500;
  expect(await failure({ content: 'b' })).toMatchObject({
    kind: 'rate_limited',
    retryAfterMs: 1000,
  });
  await send({ content: 'c' }, CRITICAL);
  now = 1500;
  await send({ content: 'd' });
  expect(service.requests.map(({ text }) => JSON.parse(text).content)).toEqual([...'acd']);
});
