import fc from 'fast-check';
import { simpleParser } from 'mailparser';
import { describe, expect, test } from 'vitest';
import { ALERT_PHASES, dispatchRequestOfNotice } from '../../../src/model/notifications/alert.ts';
import {
  itemsOf,
  KEYS,
  openService,
  PAGERDUTY,
  PUSHOVER,
  SENTRY,
  SES,
  shownByTelegram,
  TELEGRAM,
  TWILIO,
} from '../../support/paging-services.ts';
import { httpStandIn, providerSuite } from '../../support/provider-suite.ts';
import { attachment, TWO_FILES } from '../../support/providers.ts';
import { shownByHtml } from '../../support/telegram-markup.ts';

const to = '+12025550143';
const kinds = { 200: 'rejected' };
const mailOf = ({ Content }) => simpleParser(Buffer.from(Content.Raw.Data, 'base64'));

describe('twilio', () => {
  providerSuite('twilio', {
    start: httpStandIn(TWILIO),
    payload: { to, body: 'Disk full' },
    invalid: [{ body: 'a' }, { to }, { to: '555 0143', body: 'a' }],
    kinds,
    delayMs: null,
  });

  test('sends to a route, through a messaging service, with media', async () => {
    const from = `MG${'1'.repeat(32)}`;
    const { send, received } = await openService(TWILIO, { routes: { tags: { db: to } } });
    const media_url = ['https://example.com/a', 'https://example.com/b'];
    const response = await send({ from, media_url }, { metadata: { tags: ['db'] } });
    expect(response.body).toEqual({ sid: 'SM1', status: 'queued' });
    expect([...new URLSearchParams(received()[0].text)]).toEqual([
      ['To', to],
      ['MessagingServiceSid', from],
      ...media_url.map((url) => ['MediaUrl', url]),
    ]);
  });

  test('treats an unsubscribed recipient as a rejection, and does not repeat it', async () => {
    const { failure, reply, check } = await openService(TWILIO);
    reply({ code: 21610, message: `${to} has unsubscribed` }, 400);
    expect(await failure({ to, body: 'a' })).toMatchObject({
      kind: 'rejected',
      message: 'the answer has status 400: 21610: [PHONE] has unsubscribed',
    });
    reply({ sid: 'AC', status: 'suspended' }, 200);
    expect(await check()).toEqual({ healthy: false, detail: 'the account is suspended' });
  });
});

describe('pushover', () => {
  providerSuite('pushover', {
    start: httpStandIn(PUSHOVER),
    payload: { message: 'Disk full' },
    invalid: [
      { message: 'a', priority: 2, retry: 30 },
      { message: 'a', html: 1, monospace: true },
      { message: 'a', user_key: 'nobody' },
    ],
    kinds,
    delayMs: null,
  });

  test('routes an emergency with an image, and leaves out a long URL', async () => {
    const routes = { levels: { critical: 'oncall' } };
    const { send, sent } = await openService(PUSHOVER, { routes });
    const image = attachment('graph', 'png', { contentType: 'image/png' });
    const response = await send(
      { message: 'a', priority: 2, retry: 30, expire: 60, url: 'u'.repeat(513) },
      { metadata: { level: 'critical' }, attachments: [image] },
    );
    expect(response).toMatchObject({
      body: { receipt: 'receipt1' },
      note: expect.stringContaining('url'),
    });
    expect(sent()).toMatchObject([{ user: KEYS.ONCALL, attachment_base64: image.dataBase64 }]);
  });

  test('cuts HTML with its tags closed', async () => {
    const { send, sent } = await openService(PUSHOVER);
    await send({ message: `<b>${'R&amp;D &lt; 5% 😀😀'.repeat(99)}</b>`, html: true });
    expect(shownByHtml(sent()[0].message)).toMatch(/^(R&D < 5% 😀😀){50}R&D < 5% …$/u);
  });

  test('waits for a spent quota, and treats a bad token as a configuration error', async () => {
    const { failure, reply } = await openService(PUSHOVER, {}, { clock: () => 1_000_000 });
    reply({ status: 0 }, 429, { 'x-limit-app-reset': '1060' });
    expect((await failure({ message: 'a' })).retryAfterMs).toBe(60_000);
    reply({ status: 0, token: 'invalid' }, 400);
    expect((await failure({ message: 'a' })).kind).toBe('configuration');
  });
});

describe('pagerduty', () => {
  providerSuite('pagerduty', {
    start: httpStandIn(PAGERDUTY),
    payload: { summary: 'Disk full' },
    invalid: [{}, { event_action: 'resolve' }, { summary: 'a', severity: 'high' }],
    kinds,
    delayMs: 30_000,
  });

  test('has one dedup key for each message, and keeps long ones apart', async () => {
    const { send, sent } = await openService(PAGERDUTY);
    for (const idempotencyKey of 'aab') await send({ summary: 's' }, { idempotencyKey });
    for (const end of 'xy') await send({ summary: 's', dedup_key: end.padStart(300, 'k') });
    const keys = sent().map(({ dedup_key }) => dedup_key);
    expect(keys.map((key) => keys.indexOf(key))).toEqual([0, 0, 2, 3, 4]);
  });

  test('cuts details that are too large, and keeps the rest of them', async () => {
    const { send, sent } = await openService(PAGERDUTY);
    await send({ summary: 's', custom_details: { log: 'é'.repeat(400_000), host: 'db-1' } });
    expect(sent()[0].payload.custom_details).toEqual({ log: expect.any(String), host: 'db-1' });
  });
});

describe('sentry', () => {
  providerSuite('sentry', {
    start: httpStandIn(SENTRY),
    payload: { message: 'Disk full' },
    invalid: [
      {},
      { message: ' ' },
      { exception: { values: [] } },
      { message: 'a', level: 'critical' },
    ],
    kinds,
    carriesFiles: true,
  });

  test('fits a huge event, with its files, under one id on every try', async () => {
    const { send, received } = await openService(SENTRY);
    const first = await send({ message: '語'.repeat(400_000) }, { attachments: TWO_FILES });
    const [, ...files] = itemsOf(received()[0]).map(({ content }) => content.toString('base64'));
    expect(files).toEqual(TWO_FILES.map(({ dataBase64 }) => dataBase64));
    expect(await send({ message: 'a' })).toEqual(first);
  });

  test('says what a DSN looks like', async () => {
    const { check } = await openService(SENTRY, {}, { secrets: { DSN: 'only-a-key' } });
    expect((await check()).detail).toBe('the DSN must be like https://KEY@HOST/PROJECT');
  });
});

describe('SES', () => {
  providerSuite('email', {
    start: httpStandIn(SES),
    payload: { subject: 'Disk full' },
    kinds,
    delayMs: null,
    carriesFiles: true,
  });

  test('sends MIME in which blind copies stay blind', async () => {
    const { send, sent } = await openService(SES);
    await send({ to: 'a@example.com', bcc: 'b@bücher.example', subject: 'é' });
    expect(sent()[0].Destination.ToAddresses).toEqual(['a@example.com', 'b@xn--bcher-kva.example']);
    const { subject, bcc, from } = await mailOf(sent()[0]);
    expect([subject, bcc, from.value[0].name]).toEqual(['é', undefined, 'Ops']);
  });

  test('tells a wrong key from a refused message, whose recipient it does not repeat', async () => {
    const secrets = { AWS: 'another-secret', SESSION: 'session-token-of-the-test' };
    const { failure, reply } = await openService(SES, {}, { secrets });
    expect(await failure({ body: 'a' })).toMatchObject({ kind: 'configuration', status: 403 });
    reply({ message: 'Unverified: a@example.com' }, 400, { 'x-amzn-errortype': 'MessageRejected' });
    expect(await failure({ body: 'a' })).toMatchObject({
      kind: 'rejected',
      message: 'the answer has status 400: MessageRejected: Unverified: [EMAIL]',
    });
  });

  test.each([undefined, { host: 'mail.example.com' }])('is the one transport: %j', async (smtp) => {
    const fields = smtp ? { smtp } : { ses: undefined };
    await expect(openService(SES, fields)).rejects.toThrow('exactly one of smtp and ses');
  });
});

test.each([
  ['telegram', TELEGRAM, { text: 'Approve?\n\n<b>', link_preview_options: { is_disabled: true } }],
  ['pushover', PUSHOVER, { message: 'Approve?\n\n<b>' }],
  ['pagerduty', PAGERDUTY, { payload: { summary: 'Approve?' } }],
])('%s takes a payload that is written as mail', async (_, service, expected) => {
  const { send, sent } = await openService(service);
  await send({ subject: 'Approve?', body: '<b>', html: '<p>' });
  expect(sent()).toMatchObject([expected]);
});

const NOTICE = {
  level: 'critical',
  title: 'R&D <b>down',
  message: 'a < b',
  stack: 'at <anonymous>',
  fields: { order: '<7>' },
  tags: ['billing'],
  service: 'shop',
  environment: 'production',
  time: '2027-01-01T00:00:00.000Z',
  fingerprint: 'f'.repeat(32),
  ...{ count: 64, heldBack: 31, peakRate: 2, durationMs: 60_000 },
};

async function sendAlert({ send }, changes) {
  const { payload, ...rest } = dispatchRequestOfNotice({ ...NOTICE, ...changes });
  return send(payload, rest);
}

async function phasesThrough(service, fields = {}) {
  const opened = await openService(service, fields);
  for (const phase of ALERT_PHASES) await sendAlert(opened, { phase });
  return opened.sent();
}

describe('the four phases of an alert', () => {
  const HEADLINE = '[PROD] CRITICAL: R&D <b>down';

  test('are one PagerDuty incident', async () => {
    const events = await phasesThrough(PAGERDUTY);
    expect(events.map((one) => one.event_action).join()).toBe('trigger,trigger,trigger,resolve');
    expect(new Set(events.map((one) => `${one.routing_key} ${one.dedup_key}`))).toEqual(
      new Set([`${'b2'.repeat(16)} bylaw-${NOTICE.fingerprint}`]),
    );
    expect(events[0].payload).toMatchObject({ summary: HEADLINE, source: 'shop' });
  });

  test('are Telegram HTML, whatever the parse mode', async () => {
    const texts = (await phasesThrough(TELEGRAM, { parseMode: 'MarkdownV2' })).map(shownByTelegram);
    expect(texts[0]).toContain(`🔴 ${HEADLINE}\n`);
    expect(texts[0]).toContain('a < b\n\norder: <7>\n\nat <anonymous>');
    expect(texts[3]).toMatch(/^🟢 .*RESOLVED.*64 occurrences in total/s);
  });

  test('are short text messages', async () => {
    const [onset, ramp] = await phasesThrough(TWILIO, { to });
    expect(onset.Body).toBe(`${HEADLINE}\na < b\nshop ${NOTICE.time}`);
    expect(ramp.Body).toContain('31 held back');
  });

  test('end quietly in Pushover', async () => {
    expect((await phasesThrough(PUSHOVER)).map((one) => one.priority).join()).toBe('1,1,1,-1');
  });

  test('do not reopen their Sentry issue at the end', async () => {
    const events = await phasesThrough(SENTRY);
    const issues = events.map(({ fingerprint }) => fingerprint.join());
    expect(issues.map((one) => issues.indexOf(one))).toEqual([0, 0, 0, 3]);
    expect(events[0]).toMatchObject({ environment: 'production', extra: { stack: NOTICE.stack } });
  });

  test('are coloured mail', async () => {
    const mails = await Promise.all((await phasesThrough(SES)).map(mailOf));
    expect(mails[0].subject).toBe(HEADLINE);
    expect(mails[0].html).toMatch(/#e74c3c.*R&amp;D &lt;b&gt;down.*&lt;7&gt;.*&lt;anonymous/s);
    expect(mails[3].html).toContain('#2ecc71');
  });
});

test.each([
  ['telegram', TELEGRAM, {}, (text) => ({ text, parse_mode: 'HTML' })],
  ['twilio', TWILIO, { to }, (body) => ({ body })],
  ['pushover', PUSHOVER, {}, (t) => ({ message: t, title: t, url: t, url_title: t, html: 1 })],
  ['pagerduty', PAGERDUTY, {}, (t) => ({ summary: t, source: t, dedup_key: t })],
  ['sentry', SENTRY, {}, (message) => ({ message })],
  ['SES', SES, {}, (t) => ({ subject: t, body: t, html: t })],
])('%s accepts any text at any length, in an alert too', async (_, service, fields, payloadOf) => {
  const opened = await openService(service, fields);
  const unit = fc.oneof(fc.string({ unit: 'binary', maxLength: 1 }), fc.constantFrom(...'<&\n😀'));
  const accepted = async (part, times) => {
    const text = `a${part.repeat(times)}`;
    await opened.send(payloadOf(text));
    const alert = { phase: 'onset', title: text, message: text, stack: text, service: text };
    await sendAlert(opened, { ...alert, fields: { [text]: text } });
  };
  const times = fc.constantFrom(1, 60, 255, 1024, 2000);
  await fc.assert(fc.asyncProperty(fc.string({ unit }), times, accepted), { seed: 9, numRuns: 6 });
  expect(opened.received()).toHaveLength(12);
});
