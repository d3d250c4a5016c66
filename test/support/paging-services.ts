import { AwsV4Signer } from 'aws4fetch';
import { sendJson } from './loopback.ts';
import { DELAY_SECONDS, httpStandIn } from './provider-suite.ts';
import { openProvider } from './providers.ts';
import { shownByHtml, shownByMarkdownV2 } from './telegram-markup.ts';

function must(condition, words, status = 400) {
  if (!condition) throw Object.assign(new Error(words), { status });
}

const isText = (text, maxLength) =>
  !!text?.trim() && text.length <= maxLength && text.isWellFormed();

/** `accept(request)` gives `[body, status]`, or throws what `refuse` then answers with. */
function standIn({ accept, ...rest }) {
  const serve = async (response, request) => {
    if (request.method === 'HEAD') return sendJson(response, {}, 405);
    try {
      const [body, status] = await accept(request);
      sendJson(response, body, status);
    } catch (error) {
      rest.refuse(response, error.status ?? 400, error.message);
    }
  };
  return { ...rest, serve };
}

/** A provider and its stand-in. `reply(body, status, headers)` replaces the next answers. */
export async function openService(service, fields = {}, context = {}) {
  let serve = service.serve;
  const started = await httpStandIn({ ...service, serve: (...call) => serve(...call) })();
  const { secrets, received } = started;
  return {
    ...(await openProvider({ ...started.fields, ...fields }, { secrets, ...context })),
    received,
    sent: () => received().map(service.read),
    reply(body, status, headers = {}, to = /./) {
      serve = (response, request) =>
        to.test(request.url)
          ? sendJson(response, body, status, headers)
          : service.serve(response, request);
    },
  };
}

const jsonOf = ({ text }) => JSON.parse(text);
const formOf = ({ text }) => Object.fromEntries(new URLSearchParams(text));

export const partsOf = ({ bytes, headers }) => new Response(bytes, { headers }).formData();

export function shownByTelegram({ text, parse_mode }) {
  must(!parse_mode || /^(HTML|MarkdownV2)$/.test(parse_mode), 'unsupported parse_mode');
  const shown = { HTML: shownByHtml, MarkdownV2: shownByMarkdownV2 }[parse_mode]?.(text) ?? text;
  must(isText(shown, 4096) && Buffer.byteLength(text) <= 32_768, 'message is empty or too long');
  return shown;
}

const BOT = '123456:bot-token-of-the-test';

export const TELEGRAM = standIn({
  configure: (baseUrl) => ({
    fields: { type: 'telegram', baseUrl, botToken: { secret: 'BOT' }, chats: { ops: -100 } },
    secrets: { BOT },
  }),
  read: jsonOf,
  isMessage: ({ url }) => url.includes('/send'),
  async accept(request) {
    const [, bot, method] = request.url.split('/');
    must(bot === `bot${BOT}`, 'Unauthorized', 401);
    if (method === 'getMe') return [{ ok: true, result: { username: 'acme_bot' } }];
    const isUpload = method === 'sendDocument' || method === 'sendMediaGroup';
    const values = isUpload ? Object.fromEntries(await partsOf(request)) : jsonOf(request);
    must([-100, -200].includes(Number(values.chat_id)), 'Bad Request: chat not found');
    if (method === 'sendMessage') shownByTelegram(values);
    if (method === 'sendDocument') must(values.document.size > 0, 'file must be non-empty');
    if (method === 'sendMediaGroup') {
      const files = JSON.parse(values.media).map(({ media }) => values[media.slice(9)]);
      must(files.length >= 2 && files.length <= 10 && files.every(({ size }) => size), 'bad group');
    }
    return [{ ok: true, result: { message_id: 41 } }];
  },
  refuse(response, status, description) {
    const parameters = status === 429 ? { retry_after: DELAY_SECONDS } : undefined;
    sendJson(response, { ok: false, error_code: status, description, parameters }, status);
  },
});

const SID = `AC${'0a'.repeat(16)}`;
const AUTH = 'auth-token-of-the-test';

export const TWILIO = standIn({
  configure: (baseUrl) => ({
    fields: {
      type: 'twilio',
      baseUrl,
      accountSid: SID,
      authToken: { secret: 'AUTH' },
      from: '+12025550100',
    },
    secrets: { AUTH },
  }),
  read: formOf,
  accept(request) {
    const account = `/2010-04-01/Accounts/${SID}`;
    must(request.headers.authorization === `Basic ${btoa(`${SID}:${AUTH}`)}`, 'Authenticate', 401);
    if (request.url === `${account}.json`) return [{ sid: SID, status: 'active' }];
    must(request.url === `${account}/Messages.json`, 'not found', 404);
    const { To, From, MessagingServiceSid, Body, MediaUrl } = formOf(request);
    must(/^\+\d+$/.test(To) && (From || MessagingServiceSid), 'invalid number');
    must(Body ? isText(Body, 1600) : MediaUrl, 'the body is empty or too long');
    return [{ sid: 'SM1', status: 'queued', to: To }, 201];
  },
  refuse: (response, status, message) =>
    sendJson(response, { code: { 401: 20003, 429: 20429 }[status], message, status }, status),
});

export const KEYS = { APP: 'a1'.repeat(15), TEAM: 't2'.repeat(15), ONCALL: 'o3'.repeat(15) };

export const PUSHOVER = standIn({
  configure: (baseUrl) => ({
    fields: {
      type: 'pushover',
      baseUrl,
      appToken: { secret: 'APP' },
      recipients: { team: { secret: 'TEAM' }, oncall: { secret: 'ONCALL' } },
      defaultRecipient: 'team',
    },
    secrets: KEYS,
  }),
  read: formOf,
  isMessage: ({ url }) => url === '/1/messages.json',
  accept(request) {
    const { token, user, message, title = '', url = '', url_title = '', ...rest } = formOf(request);
    must(token === KEYS.APP && [KEYS.TEAM, KEYS.ONCALL].includes(user), 'invalid key');
    if (request.url === '/1/users/validate.json') return [{ status: 1 }];
    must(isText(message, 1024) && title.length <= 250, 'message or title is too long');
    must(url.length <= 512 && url_title.length <= 100, 'url is too long');
    const isEmergency = rest.priority === '2';
    must(!isEmergency || (Number(rest.retry) >= 30 && rest.expire), 'retry must be supplied');
    return [{ status: 1, request: 'r1', receipt: isEmergency ? 'receipt1' : undefined }];
  },
  refuse: (response, status, words) => sendJson(response, { status: 0, errors: [words] }, status),
});

export const PAGERDUTY = standIn({
  configure: (baseUrl) => ({
    fields: {
      type: 'pagerduty',
      baseUrl,
      routingKey: { secret: 'KEY' },
      routes: { tags: { billing: { secret: 'BILLING' } } },
    },
    secrets: { KEY: 'k1'.repeat(16), BILLING: 'b2'.repeat(16) },
  }),
  read: jsonOf,
  accept(request) {
    const { routing_key, event_action, dedup_key, payload } = jsonOf(request);
    must(request.url === '/v2/enqueue', 'not found', 404);
    must(request.bytes.length <= 512_000 && routing_key.length === 32, 'invalid event');
    must(isText(dedup_key, 255), 'invalid dedup_key');
    if (event_action === 'trigger') {
      must(isText(payload.summary, 1024) && payload.source, 'invalid summary or source');
      must(/^(critical|error|warning|info)$/.test(payload.severity), 'invalid severity');
    } else must(/^(acknowledge|resolve)$/.test(event_action), 'invalid event_action');
    return [{ status: 'success', message: 'Event processed', dedup_key }, 202];
  },
  refuse: (response, status, words) =>
    sendJson(response, { status: 'invalid event', message: 'Invalid', errors: [words] }, status),
});

/** Goes by the lengths in bytes that the envelope states. */
export function itemsOf({ bytes }) {
  const items = [];
  for (let at = bytes.indexOf('\n') + 1; at < bytes.length; ) {
    const start = bytes.indexOf('\n', at) + 1;
    const header = JSON.parse(bytes.subarray(at, start));
    at = start + header.length + 1;
    must(bytes[at - 1] === 10, 'missing newline after an item');
    items.push({ ...header, content: bytes.subarray(start, at - 1) });
  }
  return items;
}

const SENTRY_KEY = 'c4'.repeat(16);

export const SENTRY = standIn({
  configure: (url) => ({
    fields: { type: 'sentry', dsn: { secret: 'DSN' } },
    secrets: { DSN: `${url.replace('//', `//${SENTRY_KEY}@`)}/prefix/42`, SENTRY_KEY },
  }),
  read: (request) => JSON.parse(itemsOf(request)[0].content),
  accept(request) {
    must(request.url === '/prefix/api/42/envelope/', 'not found', 404);
    must(request.headers['x-sentry-auth'].includes(`sentry_key=${SENTRY_KEY},`), 'bad key', 401);
    const [{ type, content }] = itemsOf(request);
    must(type === 'event' && content.length <= 2 ** 20, 'too large', 413);
    const { event_id: id } = JSON.parse(content);
    must(/^[\da-f]{32}$/.test(id), 'invalid event id');
    return [{ id }];
  },
  refuse(response, status, detail) {
    const limits = `900:transaction:key, ${DELAY_SECONDS}:default;error:project`;
    sendJson(
      response,
      { detail },
      status,
      status === 429 ? { 'x-sentry-rate-limits': limits } : {},
    );
  },
});

const AWS = { accessKeyId: 'TESTKEYID0123456', secretAccessKey: 'aws/secret+of-the-test' };
const SESSION = 'session-token-of-the-test';

/** Signs the request that arrived once more, with another library than the product's. */
async function signatureOf({ method, url, headers, text }) {
  const names = /SignedHeaders=([^,]+)/.exec(headers.authorization)[1].split(';');
  const signer = new AwsV4Signer({
    ...AWS,
    url: `http://${headers.host}${url}`,
    method,
    body: text,
    headers: names.map((name) => [name, headers[name]]),
    sessionToken: SESSION,
    service: 'ses',
    region: 'eu-west-1',
    datetime: headers['x-amz-date'],
    allHeaders: true,
  });
  return signer.authHeader();
}

export const SES = standIn({
  configure: (baseUrl) => ({
    fields: {
      type: 'email',
      from: 'Ops <ops@example.com>',
      to: ['team@example.com'],
      ses: {
        baseUrl,
        region: 'eu-west-1',
        accessKeyId: AWS.accessKeyId,
        secretAccessKey: { secret: 'AWS' },
        sessionToken: { secret: 'SESSION' },
      },
    },
    secrets: { AWS: AWS.secretAccessKey, SESSION },
  }),
  read: jsonOf,
  async accept(request) {
    must(request.headers.authorization === (await signatureOf(request)), 'bad signature', 403);
    if (request.url === '/v2/email/account') return [{ SendingEnabled: true }];
    must(request.url === '/v2/email/outbound-emails', 'not found', 404);
    const { Destination, Content } = jsonOf(request);
    must(Destination.ToAddresses.length <= 50, 'too many recipients');
    must(/^[!-~]+$/.test(Destination.ToAddresses.join()), 'illegal address');
    must(!/[^\r\n]{999}/.test(atob(Content.Raw.Data)), 'a line is too long');
    return [{ MessageId: 'ses-1' }];
  },
  refuse(response, status, message) {
    const type = { 400: 'BadRequestException', 429: 'TooManyRequestsException' }[status];
    sendJson(response, { message }, status, type && { 'x-amzn-errortype': type });
  },
});
