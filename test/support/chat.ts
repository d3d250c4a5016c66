import { sendJson, startLoopback } from './loopback.ts';
import { DELAY_SECONDS } from './provider-suite.ts';
import { openProvider } from './providers.ts';

/** Every map inside a value, itself included. */
export function nodesOf(value) {
  if (typeof value !== 'object' || value === null) return [];
  return [...(Array.isArray(value) ? [] : [value]), ...Object.values(value).flatMap(nodesOf)];
}

const within = (text, max) => text.length > 0 && text.length <= max && text.isWellFormed();
const optional = (text, max) => text === undefined || within(text, max);
const delayFor = (status) => (status === 429 ? { 'retry-after': DELAY_SECONDS } : {});
const sendText = (response, status, text) => response.writeHead(status, delayFor(status)).end(text);

function slackFault({ text, blocks = [], attachments = [] }) {
  const all = [...blocks, ...attachments.flatMap((one) => one.blocks)];
  if (!text && all.length === 0) return 'no_text';
  if (!optional(text, 40_000)) return 'msg_too_long';
  const fits = ({ type, text, fields = [], elements = [] }) =>
    optional(text?.text, type === 'header' ? 150 : 3000) &&
    Math.max(fields.length, elements.length) <= 10 &&
    fields.every((one) => within(one.text, 2000)) &&
    elements.every((one) => optional(one.text, 3000));
  return blocks.length <= 50 && all.every(fits) ? undefined : 'invalid_blocks';
}

export const slackWebhook = {
  configure: (url) => ({
    fields: { type: 'slack', url: { secret: 'HOOK' } },
    secrets: { HOOK: `${url}/services/T0/B0/hook-credential` },
  }),
  serve(response, { text }) {
    const fault = slackFault(JSON.parse(text));
    sendText(response, fault ? 400 : 200, fault ?? 'ok');
  },
  refuse: sendText,
  isMessage: ({ text }) => text !== '{}',
  read: ({ text }) => JSON.parse(text),
};

function readForm({ text }) {
  const decode = ([name, value]) => [
    name,
    ['blocks', 'attachments', 'files'].includes(name) ? JSON.parse(value) : value,
  ];
  return Object.fromEntries([...new URLSearchParams(text)].map(decode));
}

const SLACK_METHODS = {
  'auth.test': () => ({}),
  'chat.postMessage': (form) => ({ error: slackFault(form), channel: 'C0123', ts: '1.2' }),
  'files.getUploadURLExternal': ({ filename, length }, host) => ({
    error: filename && length > 0 ? undefined : 'invalid_arguments',
    upload_url: `http://${host}/upload/${length}`,
    file_id: `F${length}`,
  }),
  'files.completeUploadExternal': ({ channel_id }) => ({
    error: /^[CGD][A-Z0-9]+$/.test(channel_id) ? undefined : 'invalid_arguments',
  }),
};

export const slackApi = {
  configure: (url) => ({
    fields: { type: 'slack', token: { secret: 'TOKEN' }, channel: '#ops', baseUrl: `${url}/api` },
    secrets: { TOKEN: 'bot-credential' },
  }),
  serve(response, request) {
    const { url, headers, bytes } = request;
    const [, folder, name] = url.split('/');
    if (folder === 'upload')
      return sendText(response, bytes.length === Number(name) ? 200 : 400, 'OK');
    const answer =
      headers.authorization === 'Bearer bot-credential'
        ? SLACK_METHODS[name](readForm(request), headers.host)
        : { error: 'invalid_auth' };
    sendJson(response, { ok: !answer.error, ...answer });
  },
  refuse: (response, status, error) =>
    sendJson(response, { ok: false, error }, status, delayFor(status)),
  isMessage: ({ url }) => url.endsWith('chat.postMessage'),
  read: readForm,
};

export const formOf = ({ bytes, headers }) =>
  new Response(bytes, { headers: { 'content-type': headers['content-type'] } }).formData();

function discordAccepts({ content, embeds = [], username }, hasFiles) {
  const texts = embeds
    .flatMap(({ title, description, footer, author, fields = [] }) => [
      [title, 256],
      [description, 4096],
      [footer?.text, 2048],
      [author?.name, 256],
      ...fields.map(({ name }) => [name.trim(), 256]),
      ...fields.map(({ value }) => [value.trim(), 1024]),
    ])
    .filter(([text]) => text !== undefined);
  return (
    (content?.trim() || embeds.length > 0 || hasFiles) &&
    optional(content, 2000) &&
    optional(username, 80) &&
    embeds.length <= 10 &&
    embeds.every(({ fields = [] }) => fields.length <= 25) &&
    texts.every(([text, most]) => text === '' || within(text, most)) &&
    texts.reduce((sum, [text]) => sum + text.length, 0) <= 6000
  );
}

export const discordWebhook = {
  configure: (url) => ({
    fields: { type: 'discord', url: { secret: 'HOOK' } },
    secrets: { HOOK: `${url}/api/webhooks/1/hook-credential?thread_id=7` },
  }),
  async serve(response, request) {
    if (!request.headers['user-agent'].startsWith('DiscordBot ('))
      return sendText(response, 403, '');
    if (request.method === 'GET') return sendJson(response, { id: '1', token: 'hook-credential' });
    const isJson = request.headers['content-type'] === 'application/json';
    const json = isJson ? request.text : (await formOf(request)).get('payload_json');
    if (!discordAccepts(JSON.parse(String(json)), !isJson)) {
      return sendJson(response, { code: 50035, message: 'Invalid Form Body' }, 400);
    }
    if (!request.url.includes('wait=true')) return sendText(response, 204, '');
    sendJson(response, { id: '11', channel_id: '22' });
  },
  refuse(response, status, message) {
    const delay = status === 429 && { retry_after: DELAY_SECONDS - 0.5 };
    sendJson(response, { message, ...delay }, status, delayFor(status));
  },
  read: ({ text }) => JSON.parse(text),
};

export const teamsWorkflow = {
  configure: (url) => ({
    fields: { type: 'teams', url: { secret: 'HOOK' } },
    secrets: { HOOK: `${url}/workflows/1/invoke?api-version=1&sig=hook-credential` },
  }),
  serve(response, { method, url, text, bytes }) {
    if (method !== 'POST') return sendText(response, 405, '');
    if (!url.endsWith('sig=hook-credential')) return sendText(response, 401, '');
    if (bytes.length > 24_000) return sendText(response, 413, '');
    const { type, attachments: [{ contentType, content }] = [{}] } = JSON.parse(text);
    const isCard =
      type === 'message' &&
      contentType === 'application/vnd.microsoft.card.adaptive' &&
      content.type === 'AdaptiveCard' &&
      content.version &&
      content.body.length > 0 &&
      nodesOf(content).every(({ text = '' }) => text.isWellFormed());
    sendText(response, isCard ? 202 : 400, '');
  },
  refuse(response, status, message) {
    if (status === 200)
      return sendText(response, 200, `Webhook message delivery failed: ${message}`);
    sendJson(response, { error: { code: 'Refused', message } }, status, delayFor(status));
  },
  read: ({ text }) => JSON.parse(text).attachments[0].content,
};

/** A provider and its stand-in. `sent(payload)` gives the message as the service read it. */
export async function openChat(standIn, more = (_url) => ({})) {
  const service = await startLoopback(standIn.serve);
  const { fields, secrets } = standIn.configure(service.url);
  const opened = await openProvider({ ...fields, ...more(service.url) }, { secrets });
  const sent = async (payload, rest = {}) => {
    await opened.send(payload, rest);
    return standIn.read(service.requests.at(-1));
  };
  return { ...opened, service, sent };
}
