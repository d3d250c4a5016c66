import fc from 'fast-check';
import { expect, test } from 'vitest';
import { renderLiquid } from '../../../src/model/notifications/liquid/render.ts';
import { fitMarkup } from '../../../src/notifications/providers/markup/pieces.ts';
import { modeNamed, telegramText } from '../../../src/notifications/providers/telegram/text.ts';
import { openService, partsOf, shownByTelegram, TELEGRAM } from '../../support/paging-services.ts';
import { httpStandIn, providerSuite } from '../../support/provider-suite.ts';
import { TWO_FILES } from '../../support/providers.ts';

providerSuite('telegram', {
  start: httpStandIn(TELEGRAM),
  payload: { text: 'Disk full' },
  invalid: [
    { text: '<b> </b>', parse_mode: 'HTML' },
    { text: 'a', chat: 'constructor' },
    { text: 'a', parse_mode: 'BBCode' },
  ],
  kinds: { 200: 'rejected', 403: 'rejected' },
  carriesFiles: true,
});

const written = (mode, text) => telegramText(text, modeNamed(mode), []);
const shown = (mode, text) => shownByTelegram({ text, parse_mode: modeNamed(mode).sentAs });
const ROW = 'R&D < 5% 😀😀';

test.each([
  ['HTML', '<b>R&amp;D <a href="https://example.com/?a&amp;b">&lt; 5% <i>😀😀</i></a></b>'],
  ['HTML', '<b>R&D < 5% <i>&#x1F600;😀'],
  ['MarkdownV2', '*R&D [< _5% __😀___](https://example.com/\\))*`😀`'],
  ['Markdown', '*R&D* < _5%_ `😀😀`'],
])('cuts %s at every length: %s', (mode, line) => {
  const { dialect } = modeNamed(mode);
  const pieces = dialect.read(line);
  const cuts = ['R…', 'R&…', 'R&D…', 'R&D …', 'R&D <…', 'R&D < …', 'R&D < 5…', 'R&D < 5%…'];
  const expected = ['…', ...cuts, 'R&D < 5% …', 'R&D < 5% …', 'R&D < 5% 😀…', ROW];
  const fit = (visible, source) =>
    fitMarkup(pieces, dialect, { visible, source, sourceUnit: 'bytes' });
  expect(expected.map((_, at) => shown(mode, fit(at + 1, 999)))).toEqual(expected);
  for (let bytes = 3; bytes < 99; bytes++) {
    expect(Buffer.byteLength(fit(99, bytes))).toBeLessThanOrEqual(bytes);
    expect(expected).toContain(shown(mode, fit(99, bytes)));
  }
});

test.each([
  ['HTML', '<pre><code class="language-js">a &lt; b</code></pre>'],
  ['HTML', '<blockquote expandable><span class="tg-spoiler">a</span></blockquote>'],
  ['HTML', 'List<String> a<br />\nb</b>', 'List&lt;String&gt; a\nb&lt;/b&gt;'],
  ['HTML', '<a href="tg://user?id=1">Ops</a> <code>@a</code>', 'Ops <code>@a</code>'],
  ['MarkdownV2', '>a *b*\n>c\nd\n**>e\n>f||\n```js\ng\n``` ![👍](tg://emoji?id=1) ||h|| ~i~'],
  ['MarkdownV2', 'v1.2 (a_b) *c*!', 'v1\\.2 \\(a\\_b\\) *c*\\!'],
  ['MarkdownV2', '[Ops](tg://user?id=1)', 'Ops'],
  ['MarkdownV2', '```\n.`', '\\`\\``\n\\.`'],
  ['Markdown', '*a* C:\\dir ~b~', '*a* C:\\\\dir \\~b\\~'],
  ['none', '@ops a@b.c https://a.example/@b', '@\u2060ops a@b.c https://a.example/@b'],
])('writes %s %j', (mode, source, expected = source) => {
  expect(written(mode, source)).toBe(expected);
});

const BITS = [
  ...'_*[]()~`>|\\!.&<@ \n\rx😀\ud83d',
  ...'__ || ``` **> ](u) ](tg://user) <b> </b> <i> </i> <pre> <a> &amp; &#55357; &#x'.split(' '),
  '\n>',
];
const soup = fc.array(fc.constantFrom(...BITS), { maxLength: 30, size: 'max' });
const MODES = ['HTML', 'MarkdownV2', 'Markdown'];

test.each([...MODES, 'none'])('any text at any length is accepted as %s', (mode) => {
  const check = (bits, padding) =>
    void shown(mode, written(mode, `${'a'.repeat(padding)}\n${bits.join('')}`));
  const paddings = fc.oneof(fc.constant(1), fc.integer({ min: 4070, max: 4100 }));
  fc.assert(fc.property(soup, paddings, check), { seed: 9, numRuns: 100 });
  check(['```\n12345`6789'], 4085);
  for (const bit of ['<b>😀</b>', '&', '[', '[a](', '*a*_b_']) check([bit.repeat(4200)], 1);
});

test.each(MODES)("a template's value arrives as it was, escaped once, in %s", (parseMode) => {
  const text = parseMode === 'HTML' ? '<b>{{ v }}</b>' : '*{{ v }}*';
  const options = { what: 'it', to: { type: 'telegram', parseMode } };
  const arrives = (bits) => {
    const v = `'"${bits.join('')}`.replace(/[@\r]/g, '').toWellFormed();
    const payload = renderLiquid({ text }, { v }, options);
    expect(shown(parseMode, written(parseMode, payload.text))).toBe(v);
  };
  fc.assert(fc.property(soup, arrives), { seed: 9, numRuns: 60 });
});

test('routes to topics by tag, then level, and mentions by level', async () => {
  const { send, sent } = await openService(TELEGRAM, {
    chats: { ops: -100, news: -200 },
    defaultChat: 'ops',
    routes: { tags: { billing: 12 }, levels: { critical: 7 } },
    mentions: { critical: ['@on_call'] },
  });
  const metadata = { level: 'critical' };
  await send({ text: '@ops', parse_mode: 'markdownv2' }, { metadata });
  await send({ text: 'a' }, { metadata: { ...metadata, tags: ['billing'] } });
  await send({ text: 'a', chat: 'news' }, { metadata });
  await send({ text: 'a', reply_to_message_id: 3, disable_web_page_preview: true });
  expect(sent().map((one) => [one.chat_id, one.message_thread_id, one.text])).toEqual([
    [-100, 7, '@on\\_call\n@\u2060ops'],
    [-100, 12, '@on_call\na'],
    [-200, undefined, '@on_call\na'],
    [-100, undefined, 'a'],
  ]);
  expect(sent()[3]).toMatchObject({
    reply_parameters: { message_id: 3 },
    link_preview_options: { is_disabled: true },
  });
});

test('sends a document byte for byte, and says when only that was refused', async () => {
  const { send, received, reply } = await openService(TELEGRAM);
  const attachments = [TWO_FILES[0]];
  await send({ text: 'a', message_thread_id: 5 }, { attachments });
  const parts = await partsOf(received()[1]);
  const bytes = Buffer.from(await parts.get('document').arrayBuffer());
  expect(bytes.toString('base64')).toBe(attachments[0].dataBase64);
  expect(parts.get('message_thread_id')).toBe('5');
  reply({ ok: false, description: 'not enough rights' }, 400, {}, /sendDocument/);
  expect(await send({ text: 'a' }, { attachments })).toMatchObject({
    body: { message_id: 41 },
    attachmentsOmitted: ['scan'],
    note: expect.stringContaining('not enough rights'),
  });
});

test('finds a wrong chat, at compile time if it can', async () => {
  await expect(openService(TELEGRAM, { defaultChat: 'opz' })).rejects.toThrow('chats has no "opz"');
  const { check, failure } = await openService(TELEGRAM, { chats: { gone: -1 } });
  expect((await check()).detail).toContain('chat not found');
  expect((await failure({ text: 'a' })).kind).toBe('configuration');
});

test('a retry for the files does not send the text again', async () => {
  const { send, failure, received, reply } = await openService(TELEGRAM);
  const more = { attachments: [TWO_FILES[0]] };
  reply({ ok: false }, 500, {}, /sendDocument/);
  expect((await failure({ text: 'a' }, more)).kind).toBe('connection');
  reply({}, 500, {}, /^$/);
  expect((await send({ text: 'a' }, more)).body).toEqual({ message_id: 41 });
  const methods = received().map(({ url }) => url.split('/').at(-1));
  expect(methods).toEqual(['sendMessage', 'sendDocument', 'sendDocument']);
});
