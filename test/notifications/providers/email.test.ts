import { hostname } from 'node:os';
import { describe, expect, test } from 'vitest';
import { defaultEhloName, securityFor } from '../../../src/notifications/providers/email/smtp.ts';
import { parseRange } from '../../../src/runtime/outbound/address-guard.ts';
import { providerSuite } from '../../support/provider-suite.ts';
import { attachment, openProvider, TWO_FILES } from '../../support/providers.ts';
import { SMTP_PASSWORD, smtpRefusal, startSmtp } from '../../support/smtp.ts';

const EMAIL = { type: 'email', from: 'Bylaw <bylaw@example.com>' };
const HELLO = { to: 'ops@example.com', subject: 'Hello', body: 'Text' };

/** SMTP's nearest answers to the statuses of HTTP. */
const REFUSALS = {
  400: ['data', 554],
  401: ['auth', 535],
  429: ['data', 454],
  500: ['connect', 421],
};

providerSuite('email', {
  async start() {
    const { smtp, mails, on } = await startSmtp();
    return {
      fields: { ...EMAIL, smtp: { ...smtp, user: 'bylaw', password: { secret: 'SMTP' } } },
      secrets: { SMTP: SMTP_PASSWORD },
      received: () => mails,
      refuse(status, words) {
        const [step, code] = REFUSALS[status];
        on[step] = () => smtpRefusal(code, words);
      },
      hang() {
        on.connect = () => new Promise(() => {});
      },
    };
  },
  payload: HELLO,
  invalid: [
    { subject: 'To nobody' },
    { to: 'ops@example.com' },
    { to: 'ops@example.com', subject: ' ', body: '\n', html_body: '<p>&nbsp;</p>' },
    { ...HELLO, reply_to: 'a@example.com\r\nX-Added: 1' },
    { ...HELLO, to: 'ops@example.com\r\nBcc: spy@example.com' },
    { ...HELLO, cc: ['Ops\nX-Added: 1 <ops@example.com>'] },
    { ...HELLO, to: 'ops@example.com, spy@example.com' },
    { ...HELLO, html: { path: 'package.json' } },
  ],
  kinds: { 400: 'rejected', 429: 'connection' },
  delayMs: null,
  carriesFiles: true,
});

async function setUp(fields = {}, options = {}) {
  const server = await startSmtp(options);
  return { ...server, ...(await openProvider({ ...EMAIL, smtp: server.smtp, ...fields })) };
}

describe('an email', () => {
  test('takes html_body and reply_to, and null for a field with no value', async () => {
    const { send, mails } = await setUp();
    const fields = { html_body: '<b>Hi</b>', reply_to: 'Desk <desk@example.com>', cc: null };
    expect((await send({ to: HELLO.to, body: '', ...fields })).note).toBeUndefined();
    expect(mails[0].html.trim()).toBe('<b>Hi</b>');
    expect(mails[0].replyTo.value).toEqual([{ name: 'Desk', address: 'desk@example.com' }]);
  });

  test.each(['text', 'content'])("takes a chat message's %s as its body", async (field) => {
    const { send, mails } = await setUp({ to: ['ops@example.com'] });
    await send({ [field]: 'Disk full' });
    expect(mails.map(({ text }) => text.trim())).toEqual(['Disk full']);
  });

  test('arrives with its attachments byte for byte, and hides blind copies', async () => {
    const { send, mails } = await setUp();
    const forwarded = attachment('mail', 'Subject: é\n\nx\n', { contentType: 'message/rfc822' });
    const attachments = [...TWO_FILES, forwarded];
    const others = { cc: ['Desk, Front <cc@example.com>'], bcc: 'bcc@example.com' };
    await send({ ...HELLO, ...others, subject: 'Grüße 👋', html: '<b>Text</b>' }, { attachments });
    const [mail] = mails;
    expect(mail).toMatchObject({ subject: 'Grüße 👋', text: 'Text', html: '<b>Text</b>' });
    expect(mail.recipients).toEqual(['ops@example.com', 'cc@example.com', 'bcc@example.com']);
    expect(mail.cc.value).toEqual([{ name: 'Desk, Front', address: 'cc@example.com' }]);
    expect(mail.raw).not.toContain('bcc@');
    expect(
      mail.attachments.map((file) => [file.filename, file.content.toString('base64')]),
    ).toEqual(attachments.map((file) => [file.filename, file.dataBase64]));
  });

  test('gains no header from a line break, and no file from its payload', async () => {
    const { send, mails } = await setUp();
    const file = attachment('a', 'x', { filename: '../a.txt"\r\nX-Added: 1' });
    const ignored = { headers: { 'X-Added': '1' }, attachments: [{ path: 'package.json' }] };
    await send(
      { ...HELLO, ...ignored, subject: 'Hi\r\nX-Added: 1\r\n\r\nbody' },
      { attachments: [file] },
    );
    expect(mails[0].raw).not.toMatch(/^X-Added/im);
    expect(mails[0].subject).toBe('Hi X-Added: 1 body');
    expect(mails[0].attachments.map(({ filename }) => filename)).toEqual(['.._a.txt" X-Added: 1']);
  });

  test('keeps its Message-ID from one try to the next', async () => {
    const { send, mails } = await setUp({ from: 'bylaw@bü.example' });
    const [{ body }] = await Promise.all(
      ['a', 'a', 'b'].map((idempotencyKey) => send(HELLO, { idempotencyKey })),
    );
    expect(body.messageId).toMatch(/^<\w+@xn--b-eha\.example>$/);
    expect(mails.filter(({ messageId }) => messageId === body.messageId)).toHaveLength(2);
    expect(mails).toHaveLength(3);
  });

  test('goes by route when its payload names nobody', async () => {
    const routes = { levels: { critical: ['oncall@example.com'] } };
    const { send, mails } = await setUp({ to: ['ops@example.com'], routes });
    const critical = { metadata: { level: 'critical' } };
    await Promise.all([send({ body: 'a' }), send({ body: 'b' }, critical), send(HELLO, critical)]);
    expect(Object.fromEntries(mails.map((mail) => [mail.text.trim(), mail.recipients]))).toEqual({
      a: ['ops@example.com'],
      b: ['oncall@example.com'],
      Text: ['ops@example.com'],
    });
  });

  test('is sent if some recipients take it, and retried only for a 4xx', async () => {
    const { send, failure, on } = await setUp();
    const codes = { 'gone@example.com': 550, 'busy@example.com': 450 };
    on.recipient = (address) => codes[address] && smtpRefusal(codes[address], `no ${address}`);
    const [partly, gone, mixed] = await Promise.all([
      send({ ...HELLO, cc: 'gone@example.com' }),
      failure({ ...HELLO, to: 'gone@example.com' }),
      failure({ ...HELLO, to: ['busy@example.com', 'gone@example.com'] }),
    ]);
    expect(partly).toMatchObject({
      note: 'the mail server refused 1 of 2 recipients',
      body: { accepted: 1, rejected: [{ address: 'gone@example.com', code: 550 }] },
    });
    expect(gone).toMatchObject({
      kind: 'rejected',
      message: 'the mail server answered 550 to RCPT TO',
    });
    expect(mixed.retryable).toBe(true);
  });
});

describe('the connection', () => {
  test('greets with a full domain name', async () => {
    const names = [];
    const onMailFrom = (_from, session, done) => done(void names.push(session.hostNameAppearsAs));
    const { smtp, send } = await setUp({}, { onMailFrom });
    await send(HELLO);
    await (await openProvider({ ...EMAIL, smtp: { ...smtp, ehloName: 'out.example.org' } })).send(
      HELLO,
    );
    expect(names).toEqual([
      defaultEhloName(hostname(), 'example.com')?.toLowerCase(),
      'out.example.org',
    ]);
  });

  test.each([
    ['3f9c1a2b7d10', 'example.com'],
    ['localhost.localdomain', 'example.com'],
    ['10.1.2.3', 'example.com'],
    ['node-1.example.net', 'node-1.example.net'],
  ])('from the host %s greets as %s', (host, name) => {
    expect(defaultEhloName(host, 'example.com')).toBe(name);
  });

  test('is guarded when the host is a name', async () => {
    const { smtp, mails } = await startSmtp();
    const fields = { ...EMAIL, smtp: { ...smtp, host: 'localhost' } };
    const { failure } = await openProvider(fields, { allowNet: [] });
    expect((await failure(HELLO)).message).toMatch(/loopback.*--allow-net/);
    expect(mails).toEqual([]);
  });

  test('does not go on with a certificate that cannot be verified', async () => {
    const { failure, mails } = await setUp({}, { disabledCommands: [] });
    expect((await failure(HELLO)).message).toMatch(/certificate/);
    expect(mails).toEqual([]);
  });

  test.each([
    ['10.1.2.3', 587, { requireTLS: false, secure: false }],
    ['11.1.2.3', 587, { requireTLS: true, secure: false }],
    ['11.1.2.3', 465, { secure: true }],
    [undefined, 25, { requireTLS: true }],
  ])('to %s:%i has %j', (address, port, expected) => {
    const smtp = { host: 'mail.example.com', port };
    expect(securityFor(smtp, address, [parseRange('10.0.0.0/8')])).toMatchObject(expected);
  });
});
