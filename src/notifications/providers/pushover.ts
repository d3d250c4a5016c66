import { type Static, Type } from '@sinclair/typebox';
import { fitText } from '../../base/fit-text.ts';
import type { JsonObject } from '../../base/json.ts';
import { pluralize } from '../../base/text.ts';
import type { ProviderOf } from '../../model/notifications/provider.ts';
import { defaultNameIn } from '../../model/schema/providers/named-destinations.ts';
import { PUSHOVER_URL } from '../../model/schema/providers/pushover.ts';
import type { Adapter } from './adapter.ts';
import { alertDetailsOf, headlineOf } from './alert-wording.ts';
import { hasText } from './chat/content.ts';
import { filesWithin } from './files-within.ts';
import { htmlDialect } from './markup/html.ts';
import { fitMarkup, visibleText } from './markup/pieces.ts';
import { destinationNamed } from './named-destination.ts';
import { joinNotes, unsentNote } from './notes.ts';
import { untilRateLimitResets } from './pauses.ts';
import { invalidPayload, payloadCheck } from './payload.ts';
import type { ProviderMessage } from './provider.ts';
import type { FailureDetails, ProviderCall } from './provider-call.ts';
import { routeOf } from './routes.ts';
import {
  callService,
  formRequest,
  joinReason,
  type ReplyReader,
  urlUnder,
} from './service-call.ts';

type Settings = ProviderOf<'pushover'>;
type Form = Record<string, string | number | undefined>;

const MAX_LENGTHS = { message: 1024, title: 250, url: 512, urlTitle: 100 };
const MAX_IMAGE_BYTES = 5_242_880;
const EMERGENCY = 2;
const ALERT_PRIORITIES = { info: -1, warning: 0, critical: 1 };
const PAUSE_AFTER_FAULT_MS = 5000;

const HTML = htmlDialect({
  b: {},
  i: {},
  u: {},
  font: { attributes: { color: /^#?\w+$/ } },
  a: { attributes: { href: /\S/ }, required: 'href' },
});

const text = Type.Optional(Type.String());
const flag = Type.Optional(Type.Unsafe<boolean | 0 | 1>({ enum: [true, false, 0, 1] }));

const PayloadSchema = Type.Object({
  message: Type.String(),
  title: text,
  user_key: text,
  priority: Type.Optional(Type.Integer({ minimum: -2, maximum: EMERGENCY })),
  retry: Type.Optional(Type.Integer({ minimum: 30 })),
  expire: Type.Optional(Type.Integer({ minimum: 1, maximum: 10_800 })),
  sound: text,
  url: text,
  url_title: text,
  device: text,
  html: flag,
  monospace: flag,
  timestamp: Type.Optional(Type.Integer({ minimum: 0 })),
  ttl: Type.Optional(Type.Integer({ minimum: 1 })),
});

type Payload = Static<typeof PayloadSchema>;

const checkShape = payloadCheck(PayloadSchema);

function nameOf(message: ProviderMessage, settings: Settings): string | undefined {
  const { user_key } = message.payload as Payload;
  const { recipients, defaultRecipient, routes } = settings;
  return user_key ?? routeOf(message, routes) ?? defaultNameIn(recipients, defaultRecipient);
}

function fitMessage({ message, html }: Payload): string {
  const limit = MAX_LENGTHS.message;
  if (!html || message.length <= limit) return fitText(message.trim(), limit);
  const limits = { visible: limit, source: limit, sourceUnit: 'utf16' } as const;
  return fitMarkup(HTML.read(message), HTML, limits).trim() || '…';
}

function formOf(payload: Payload): Form {
  const { title, url, url_title, priority, retry, expire, sound, device, timestamp, ttl } = payload;
  const hasUrl = url !== undefined && url.length <= MAX_LENGTHS.url;
  return {
    ...{ priority, retry, expire, sound, device, timestamp, ttl },
    ...(hasUrl && { url, url_title: url_title && fitText(url_title, MAX_LENGTHS.urlTitle) }),
    message: fitMessage(payload),
    title: title && fitText(title, MAX_LENGTHS.title),
    html: payload.html ? 1 : undefined,
    monospace: payload.monospace ? 1 : undefined,
  };
}

function repliesAt(nowMs: number): ReplyReader {
  return {
    succeeded: ({ status }) => status === 1,
    explain({ errors, token, user }, { status, headers }): FailureDetails {
      const reason = joinReason(errors);
      if (status >= 500) return { reason, retryAfterMs: PAUSE_AFTER_FAULT_MS };
      if (status !== 429) return { reason, kind: token || user ? 'configuration' : undefined };
      const waitMs = Number(headers['x-limit-app-reset']) * 1000 - nowMs;
      return { reason, retryAfterMs: waitMs > 0 ? waitMs : undefined };
    },
  };
}

function post(
  path: string,
  form: Form,
  settings: Settings,
  call: ProviderCall,
): Promise<JsonObject> {
  // So that an answer that repeats any of them is scrubbed.
  for (const key of Object.values(settings.recipients)) call.reveal(key);
  const url = urlUnder(settings.baseUrl ?? PUSHOVER_URL, path);
  const request = formRequest(url, { ...form, token: call.reveal(settings.appToken) });
  return callService(request, repliesAt(call.context.clock()), call);
}

export const pushover: Adapter<Settings> = {
  alert: (notice) => ({
    title: headlineOf(notice),
    message: alertDetailsOf(notice),
    priority:
      notice.phase === 'resolution' ? ALERT_PRIORITIES.info : ALERT_PRIORITIES[notice.level],
    timestamp: Math.max(0, Math.floor(Date.parse(notice.time) / 1000)),
  }),

  plainMessage: { field: 'message', payload: (message) => ({ message, html: false }) },

  validate(payload, settings, whole) {
    checkShape(payload);
    const { message, priority, retry, expire, html, monospace } = payload as Payload;
    if (!hasText(html ? visibleText(HTML.read(message)) : message))
      throw invalidPayload('message is empty');
    if (priority === EMERGENCY && !(retry && expire)) {
      throw invalidPayload('priority 2 needs "retry" and "expire"');
    }
    if (html && monospace) throw invalidPayload('"html" and "monospace" exclude each other');
    destinationNamed(settings.recipients, nameOf(whole, settings), 'user_key');
  },

  note(payload) {
    const { url } = payload as Payload;
    const fields = Object.keys(PayloadSchema.properties);
    return joinNotes(
      url &&
        url.length > MAX_LENGTHS.url &&
        `sent without its url, which is over ${MAX_LENGTHS.url} characters`,
      unsentNote(payload, url ? fields : fields.filter((field) => field !== 'url_title')),
    );
  },

  pauseMs: untilRateLimitResets,

  carries: (attachments) =>
    attachments
      .filter(({ contentType }) => /^image\//i.test(contentType))
      .flatMap((image) => filesWithin([image], MAX_IMAGE_BYTES))
      .slice(0, 1),

  async send(message, settings, call): Promise<JsonObject> {
    const payload = message.payload as Payload;
    const key = destinationNamed(settings.recipients, nameOf(message, settings), 'user_key');
    const [image] = message.attachments ?? [];
    const form: Form = {
      ...formOf(payload),
      user: call.reveal(key),
      attachment_base64: image?.dataBase64,
      attachment_type: image?.contentType,
    };
    const { request = null, receipt } = await post('/1/messages.json', form, settings, call);
    return { body: { request, ...(receipt && { receipt }) } };
  },

  async check(settings, call) {
    const keys = Object.values(settings.recipients);
    for (const key of keys) {
      await post('/1/users/validate.json', { user: call.reveal(key) }, settings, call);
    }
    return `the token and ${pluralize(keys.length, 'recipient')} are valid`;
  },
};
