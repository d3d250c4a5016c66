import { createHash } from 'node:crypto';
import { Type } from '@sinclair/typebox';
import { stringifyExactJson } from '../../base/exact-json.ts';
import type { JsonObject } from '../../base/json.ts';
import { VERSION } from '../../base/package.ts';
import { formatTimestamp } from '../../base/timestamp.ts';
import type { ProviderOf } from '../../model/notifications/provider.ts';
import type { SecretReference } from '../../model/schema/secret.ts';
import { oneOf } from '../../model/validation/fields.ts';
import { OutboundError } from '../../runtime/outbound/outbound-error.ts';
import type { Adapter } from './adapter.ts';
import { alertSummaryOf, headlineOf } from './alert-wording.ts';
import { hasText } from './chat/content.ts';
import { checkReachable } from './check-reachable.ts';
import { filesWithin } from './files-within.ts';
import { fitJson } from './fit-json.ts';
import { filenameOf } from './multipart.ts';
import { unsentNote } from './notes.ts';
import { invalidPayload, payloadCheck } from './payload.ts';
import type { ProviderMessage } from './provider.ts';
import type { ProviderCall } from './provider-call.ts';
import { everyRoute, routeOf } from './routes.ts';
import { callService, joinReason, type ReplyReader } from './service-call.ts';

/** Each leaves room for what is added: an event may have 1 MiB, and a request 20 MB. */
const MAX_EVENT_BYTES = 1_000_000;
const MAX_ATTACHMENT_BYTES = 18_000_000;
const PAUSE_AFTER_429_MS = 60_000;

const ALERT_LEVELS = { info: 'info', warning: 'warning', critical: 'error' };

const checkShape = payloadCheck(
  Type.Object({
    level: Type.Optional(oneOf(['fatal', 'error', 'warning', 'info', 'debug'])),
    fingerprint: Type.Optional(Type.Array(Type.String())),
    extra: Type.Optional(Type.Object({})),
  }),
);

const holdsText = (value: unknown): boolean =>
  typeof value === 'object' && value !== null
    ? Object.values(value).some(holdsText)
    : hasText(value);

/** The longest of the limits, each `seconds:categories:…`, that holds for error events. */
function limitedForMs(header: unknown): number | undefined {
  const seconds = String(header ?? '')
    .split(',')
    .map((limit) => limit.trim().split(':'))
    .filter(([, categories]) => !categories || /(^|;)(error|default)(;|$)/.test(categories))
    .map(([delay]) => Number(delay) || 0);
  return Math.ceil(Math.max(0, ...seconds) * 1000) || undefined;
}

const REPLIES: ReplyReader = {
  succeeded: ({ id }) => typeof id === 'string',
  explain({ detail, causes }, { status, headers }) {
    const usual = status === 429 && !headers['retry-after'] ? PAUSE_AFTER_429_MS : undefined;
    return {
      reason: joinReason(detail ?? headers['x-sentry-error'], causes),
      retryAfterMs: limitedForMs(headers['x-sentry-rate-limits']) ?? usual,
    };
  },
};

function projectOf(reference: SecretReference, call: ProviderCall): { url: string; key: string } {
  const dsn = URL.parse(call.reveal(reference));
  const [, prefix, project] = /^(.*)\/(\d+)\/?$/.exec(dsn?.pathname ?? '') ?? [];
  if (!dsn?.username || !project) {
    throw new OutboundError('configuration', 'the DSN must be like https://KEY@HOST/PROJECT');
  }
  call.conceal(dsn.username);
  return { url: `${dsn.origin}${prefix}/api/${project}/envelope/`, key: dsn.username };
}

const line = (value: object): Buffer => Buffer.from(`${stringifyExactJson(value)}\n`);

const item = (header: object, content: Buffer): Buffer[] => [
  line({ ...header, length: content.length }),
  content,
  Buffer.from('\n'),
];

function envelopeOf(
  { payload, attachments = [] }: ProviderMessage,
  id: string,
  now: string,
): Buffer {
  // `type` could make it something other than an error.
  const { type, ...written } = fitJson(payload, MAX_EVENT_BYTES) as JsonObject;
  const event = { platform: 'other', level: 'error', timestamp: now, ...written, event_id: id };
  const files = attachments.flatMap((file) =>
    item(
      { type: 'attachment', filename: filenameOf(file), content_type: file.contentType },
      Buffer.from(file.dataBase64, 'base64'),
    ),
  );
  return Buffer.concat([
    line({ event_id: id, sent_at: now }),
    ...item({ type: 'event' }, Buffer.from(stringifyExactJson(event))),
    ...files,
  ]);
}

export const sentry: Adapter<ProviderOf<'sentry'>> = {
  alert(notice) {
    const { phase, level, fingerprint, service, environment, stack, tags } = notice;
    const isOver = phase === 'resolution';
    const words = [headlineOf(notice), alertSummaryOf(notice), notice.message];
    return {
      message: words.filter(Boolean).join('\n'),
      level: isOver ? 'info' : ALERT_LEVELS[level],
      // An event cannot resolve an issue, and one more in the same issue would reopen it.
      fingerprint: isOver ? [fingerprint, phase] : [fingerprint],
      timestamp: notice.time,
      tags: { phase, ...(service && { service }) },
      extra: { fields: notice.fields, tags, count: notice.count, ...(stack && { stack }) },
      ...(environment && { environment }),
    };
  },

  plainMessage: { field: 'message', payload: (message) => ({ message }) },

  validate(payload) {
    checkShape(payload);
    if (![payload.message, payload.exception, payload.logentry].some(holdsText)) {
      throw invalidPayload('it has no content (add "message" or "exception")');
    }
  },

  note: (payload) =>
    unsentNote(
      payload,
      Object.keys(payload).filter((field) => field !== 'type' && field !== 'event_id'),
    ),
  pauseMs: (headers) => limitedForMs(headers['x-sentry-rate-limits']),
  destination: (message, { routes, dsn }) => routeOf(message, routes) ?? dsn,
  carries: (attachments) => filesWithin(attachments, MAX_ATTACHMENT_BYTES),

  async send(message, { routes, dsn }, call) {
    const { url, key } = projectOf(routeOf(message, routes) ?? dsn, call);
    // The same on every try, so that Sentry keeps one event.
    const id = createHash('sha256').update(message.idempotencyKey).digest('hex').slice(0, 32);
    const headers = {
      'content-type': 'application/x-sentry-envelope',
      'x-sentry-auth': `Sentry sentry_version=7, sentry_key=${key}, sentry_client=bylaw/${VERSION}`,
    };
    const body = envelopeOf(message, id, formatTimestamp(call.context.clock()));
    await callService({ url, headers, body }, REPLIES, call);
    return { body: { id } };
  },

  async check({ dsn, routes }, call) {
    const urls = everyRoute(dsn, routes).map((one) => projectOf(one, call).url);
    return `${await checkReachable(urls, call)}; only an event can test a key`;
  },
};
